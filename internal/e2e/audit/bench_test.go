package audit_test

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/audit"
	"mcstore.example/mcstore/projections/mailbox"
)

// BenchmarkLargeBox times pages over HTTP in a box of more than 100,000 events. Nearly all are deposits
// to one conversation, and the filters select either that or something at the far end of the history.
func BenchmarkLargeBox(b *testing.B) {
	s := storetest.Start(b)
	auditor, box := s.As(tokens.Auditor, inspector), boxPath(engine)
	rare := s.As(tokens.Server, mcdataServer).Deposit(engine, "Mayday", "From", ladder, "Conversation-ID", "rare", "Emergency", "true")
	for range 100 {
		stored := depositMany(b, s, engine, 1000, "From", dispatch, "To", engine, "Conversation-ID", "common", "Subject", "Gate 4 is closed")
		must(s.Commands.Flag(b.Context(), ownerOf(engine), stored[:500], domain.AddFlags(domain.Flags{domain.Seen})))
		must(s.Commands.Delete(b.Context(), ownerOf(engine), stored[400:600]))
	}
	for i := range 1000 {
		depositMany(b, s, fmt.Sprintf("sip:unit-%d@fire.example", i), 2, "From", dispatch, "Subject", "Gate 4 is closed")
	}
	storetest.Eventually(b, "the read model has caught up", func() bool { return auditor.Do(http.MethodGet, box, "").Status == http.StatusOK })
	middle := get[audit.State](b, auditor, box+"/state?at=50000")
	for _, page := range [][2]string{
		{"timeline", box + "/timeline"},
		{"timeline by time", box + "/timeline?from=" + middle.Time.Format(time.RFC3339Nano)},
		{"timeline by rare type", box + "/timeline?order=newest&type=BoxCreated"},
		{"timeline by scattered type", box + "/timeline?type=ObjectsDeleted"},
		{"timeline by rare actor", box + "/timeline?order=newest&actor=" + mcdataServer},
		{"timeline by object", box + "/timeline?object=" + rare},
		{"timeline by conversation", box + "/timeline?conversation=common"},
		{"timeline by conversation and absent type", box + "/timeline?conversation=common&type=ObjectsMoved"},
		{"state", box + "/state"},
		{"state early", box + "/state?at=200"},
		{"state oldest first", box + "/state?order=oldest&at=" + middle.Time.Format(time.RFC3339Nano)},
		{"state of an empty folder", box + "/state?folder=" + middle.Folders[0].ID.String()},
		{"state with counts", box + "/state?counts=true"},
		{"difference of all", box + "/difference?from=0"},
		{"difference of half", box + "/difference?order=newest&from=25000&to=75000"},
		{"conversations", box + "/conversations"},
		{"thread", box + "/thread?conversation=common"},
		{"activity", box + "/activity"},
		{"search common", "/audit/v1/search?text=closed"},
		{"search rare", "/audit/v1/search?text=mayday"},
		{"search emergency", "/audit/v1/search?emergency=true"},
	} {
		b.Run(page[0], func(b *testing.B) {
			var times []time.Duration
			for b.Loop() {
				start := time.Now()
				auditor.Do(http.MethodGet, page[1], "").Want(http.StatusOK)
				times = append(times, time.Since(start))
			}
			b.ReportMetric(float64(slices.Max(times).Milliseconds()), "worst-ms")
		})
	}
}

// BenchmarkProjection times 20,000 deposits over HTTP, and then the building of two read models from
// them, each alone. Run it with -benchtime 1x.
func BenchmarkProjection(b *testing.B) {
	const writers, perWriter = 20, 1000
	s := storetest.Start(b)
	server := s.As(tokens.Server, mcdataServer)
	perDeposit := func(name string, work func()) {
		start := time.Now()
		work()
		b.ReportMetric(float64(time.Since(start).Microseconds())/(writers*perWriter), name+"-µs/deposit")
	}
	perDeposit("whole", func() {
		var all sync.WaitGroup
		for w := range writers {
			all.Go(func() {
				for i := range perWriter {
					server.Deposit(fmt.Sprintf("sip:unit-%d@fire.example", w), "Gate 4 is closed; use the north entrance", "From", dispatch, "Conversation-ID", fmt.Sprint(i%50))
				}
			})
		}
		all.Wait()
	})
	s.Stop()
	ctx := b.Context()
	storage := must(app.OpenStorage(ctx, s.Config.Storage, app.OpenExisting))
	defer storage.Close()
	for _, p := range []projections.Projection{mailbox.NewProjection(storage.Journal, storage.Vault), audit.NewProjection(storage.Journal, storage.Vault)} {
		if err := projections.Drop(ctx, storage.Pool, must(storage.Log.Head(ctx)), p); err != nil {
			b.Fatal(err)
		}
		pool := must(projections.NewPool(ctx, storage.Pool, 2))
		runner := must(projections.Start(ctx, storage.Log, pool, p))
		perDeposit(p.Name(), func() {
			if err := runner.CatchUp(ctx, func(s projections.Status, _ eventlog.Position) error { return s.Failure }); err != nil {
				b.Error(err)
			}
		})
		if err := runner.Close(); err != nil {
			b.Error(err)
		}
		pool.Close()
	}
}
