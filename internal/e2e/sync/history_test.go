package sync_test

import (
	"context"
	"errors"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/notify/channels"
	"mcstore.example/mcstore/internal/notify/subscriptions"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// copyDatabase stands in for a backup. Nothing may be connected to the original.
func copyDatabase(t *testing.T, original string) (copied string) {
	t.Helper()
	copied = pgtest.URL(t)
	name := func(link string) string {
		u, err := url.Parse(link)
		if err != nil {
			t.Fatal(err)
		}
		return pgx.Identifier{strings.TrimPrefix(u.Path, "/")}.Sanitize()
	}
	conn, err := pgx.Connect(t.Context(), pgtest.URL(t))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(context.Background())
	for _, sql := range []string{`DROP DATABASE ` + name(copied), `CREATE DATABASE ` + name(copied) + ` TEMPLATE ` + name(original)} {
		if _, err := conn.Exec(t.Context(), sql); err != nil {
			t.Fatal(err)
		}
	}
	return copied
}

func TestRebuildKeepsTokensAndRestoreResets(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	u := newBox(t, s)
	d := u.follow(nms.Subscription{})
	d.expect(u.deposit())
	beforeBackup, original := d.token, s.Config.Storage.Postgres
	s.Stop()
	backup := copyDatabase(t, original)
	s.Resume()
	lost := u.deposit()
	d.expect(lost)
	afterBackup := d.token

	s.Rebuild()
	d.expect(u.deposit()) // the subscription and its channel outlive it too
	u.follow(nms.Subscription{RestartToken: beforeBackup, MaxEvents: 1}).expect(lost)

	s.Stop()
	s.Config.Storage.Postgres = backup
	storage, err := app.OpenStorage(t.Context(), s.Config.Storage, app.OpenDamaged)
	equal(t, "error", err, nil)
	_, err = storage.AcceptOlderCopy(t.Context())
	equal(t, "error", errors.Join(err, storage.Close()), nil)
	s.Resume()
	defer s.StopUnchecked() // the copy is dropped before the usual check
	defer s.CheckInvariants()
	var grown []string
	for range 3 { // the token is first ahead of the box, then level with it, then behind
		reset := u.follow(nms.Subscription{RestartToken: afterBackup})
		equal(t, "events beside the reset", len(reset.expect("reset")), 1)
		grown = append(grown, u.deposit())
		reset.expect(grown[len(grown)-1])
	}
	u.follow(nms.Subscription{RestartToken: beforeBackup}).expect(grown...)

	stranger := newUser(t, s) // whose box does not exist
	stranger.follow(nms.Subscription{RestartToken: afterBackup}).expect("reset")
}

// countingLog counts the events that are read from streams.
type countingLog struct {
	eventlog.Log
	read atomic.Int64
}

func (l *countingLog) Read(ctx context.Context, stream string, after uint64, limit int) ([]eventlog.Record, error) {
	records, err := l.Log.Read(ctx, stream, after, limit)
	l.read.Add(int64(len(records)))
	return records, err
}

// secondService delivers to a receiver from a database of its own, and reads the store through the given log.
func secondService(t *testing.T, s *storetest.Store, log eventlog.Log, r *receiver) *subscriptions.Service {
	t.Helper()
	pool := pgtest.Pool(t)
	hub, err := channels.Open(t.Context(), channels.Config{Pool: pool, Boxes: s.Feed})
	equal(t, "error", err, nil)
	t.Cleanup(hub.Close)
	var config app.Config
	allowCallbacks(t, r.URL)(&config)
	service, err := subscriptions.Start(t.Context(), subscriptions.Config{
		Pool: pool, Log: log, Mailbox: s.Feed, Channels: hub, Callbacks: config.Subscriptions.Callbacks, Encode: httpapi.EncodeNotification,
	})
	equal(t, "error", err, nil)
	t.Cleanup(service.Close)
	return service
}

func TestReplayReadsOnlyWhatWasMissed(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	u := newBox(t, s)
	u.depositMany(500)
	start := u.presentToken()
	missed := u.depositMany(3)

	log, r := &countingLog{Log: s.Storage.Log}, newReceiver(t, "/")
	service := secondService(t, s, log, r)
	newBox(t, s).depositMany(50) // nobody subscribes to this one

	box, _ := domain.ParseMCDataID(u.id)
	from, _ := subscriptions.ParseToken(start)
	request := subscriptions.Request{Box: box, Subscriber: box, From: &from, Settings: subscriptions.Settings{NotifyURL: r.URL + "/", MediaType: "application/json"}}
	if _, _, err := service.Subscribe(t.Context(), request); err != nil {
		t.Fatal(err)
	}
	newDevice(t, nms.Subscription{Index: 1}, r.taking(t, "/")).expect(missed...)
	equal(t, "events read from the log", log.read.Load(), 3)
}
