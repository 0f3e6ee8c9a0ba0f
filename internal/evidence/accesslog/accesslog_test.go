package accesslog

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/pglog"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func TestATallyIsBoundedAndExact(t *testing.T) {
	const limit, requests = 10, 5000
	counts := tally{limit: limit}
	for i := range requests {
		counts.count(Entry{domain.Actor{ID: fmt.Sprint(i % 500)}, Details{Outcome: Refused, Address: fmt.Sprint(i)}})
	}
	summaries, total := counts.drain(), int64(0)
	for _, e := range summaries {
		total += e.Summary.Count
	}
	if total != requests || len(summaries) > 2*limit+1 {
		t.Errorf("got %d requests in %d summaries, want %d in at most %d", total, len(summaries), requests, 2*limit+1)
	}
}

func TestRacingEntriesOfAnySizeAreEachRecordedOnce(t *testing.T) {
	pool, err := postgres.Connect(t.Context(), pgtest.URL(t))
	if err != nil {
		t.Fatal(err)
	}
	defer pool.Close()
	log, err := pglog.Open(t.Context(), pool)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	const callers, disclosed = 32, 5000 // the boxes alone are more than one append holds
	var boxes []domain.MCDataID
	for i := range disclosed {
		box, _ := domain.ParseMCDataID(fmt.Sprintf("sip:%0240d@x", i))
		boxes = append(boxes, box)
	}
	access := Open(log)
	var racing sync.WaitGroup
	for i := range callers {
		entry := Entry{domain.Actor{ID: fmt.Sprint(i)}, Details{Outcome: Disclosed, Path: strings.Repeat("\x00\xff", 1<<14), Boxes: boxes[:1]}}
		if i == 0 {
			entry.Path, entry.Boxes = strings.Repeat("\x00\xff", 1<<20), boxes
		}
		racing.Go(func() {
			if err := access.Record(t.Context(), entry); err != nil {
				t.Error(err)
			}
		})
	}
	racing.Wait()
	access.Close()
	records, err := log.Read(t.Context(), access.chain.stream, 0, eventlog.MaxBatchRecords)
	if err != nil {
		t.Fatal(err)
	}
	got := 0
	for _, stored := range records {
		entry, _, err := Decode(stored)
		if err != nil {
			t.Fatal(err)
		}
		got += len(entry.Boxes)
	}
	if want := disclosed + callers - 1; got != want {
		t.Errorf("got %d disclosures, want %d", got, want)
	}
}
