// Package logtest helps to test event logs: it makes, writes, follows and compares records,
// and finds a real EventStoreDB to run against.
package logtest

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"

	"mcstore.example/mcstore/internal/eventlog"
)

// timeout is how long a test waits for something that must happen, on however busy a machine.
const timeout = time.Minute

// Events returns n new events, each with size random bytes.
func Events(n, size int) []eventlog.Event {
	events := make([]eventlog.Event, n)
	for i := range events {
		events[i] = eventlog.Event{ID: uuid.New(), Type: "Tested", Data: make([]byte, size)}
		_, _ = rand.Read(events[i].Data)
	}
	return events
}

// Append appends as a writer should, repeating the call while the log is unavailable.
func Append(t testing.TB, log eventlog.Log, stream string, expected uint64, events []eventlog.Event) (eventlog.Position, error) {
	for deadline := time.Now().Add(timeout); ; time.Sleep(10 * time.Millisecond) {
		position, err := log.Append(t.Context(), stream, expected, events)
		if !errors.Is(err, eventlog.ErrUnavailable) || time.Now().After(deadline) {
			return position, err
		}
	}
}

// Write appends one event for each size, in one call, and returns the records that the log should
// now hold. Only the last has a position, as Append tells no other. Any goroutine may call it.
func Write(t testing.TB, log eventlog.Log, stream string, expected uint64, sizes ...int) []eventlog.Record {
	t.Helper()
	var events []eventlog.Event
	for _, size := range sizes {
		events = append(events, Events(1, size)...)
	}
	position, err := Append(t, log, stream, expected, events)
	if err != nil {
		t.Errorf("Append(%q, %d) = %v; want success", stream, expected, err)
	}
	return Records(stream, expected, events, position)
}

// Records returns what an append that gave a position should have written.
func Records(stream string, expected uint64, events []eventlog.Event, last eventlog.Position) []eventlog.Record {
	records := make([]eventlog.Record, len(events))
	for i, e := range events {
		records[i] = eventlog.Record{Event: e, Stream: stream, Revision: expected + uint64(i) + 1}
	}
	records[len(records)-1].Position = last
	return records
}

// Equal fails the test unless got is want, with rising positions. A zero position in want matches any.
func Equal(t testing.TB, got, want []eventlog.Record) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d records; want %d", len(got), len(want))
	}
	var previous eventlog.Position
	for i, g := range got {
		w := want[i]
		if g.ID != w.ID || g.Type != w.Type || g.Stream != w.Stream || g.Revision != w.Revision ||
			!bytes.Equal(g.Data, w.Data) || w.Position != 0 && g.Position != w.Position {
			t.Fatalf("record %d = %s; want %s", i, describe(g), describe(w))
		}
		if g.Position <= previous {
			t.Fatalf("record %d has position %d; want more than %d", i, g.Position, previous)
		}
		previous = g.Position
	}
}

func describe(r eventlog.Record) string {
	return fmt.Sprintf("%q#%d at %d: %s %s, %d bytes %.8x", r.Stream, r.Revision, r.Position, r.Type, r.ID, len(r.Data), r.Data)
}

// Eventually waits for a condition, and fails the test if it does not come about.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(timeout); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %s in vain until %s", timeout, what)
		}
	}
}

// Follower collects what Follow delivers.
type Follower struct {
	t       testing.TB
	mu      sync.Mutex
	records []eventlog.Record
}

// Follow follows a log until the test ends. It fails the test if Follow returns before that,
// or if a batch is empty or beyond its bounds.
func Follow(t testing.TB, log eventlog.Log, after eventlog.Position) *Follower {
	f := &Follower{t: t}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		err := log.Follow(t.Context(), after, func(batch []eventlog.Record) error {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.records = append(f.records, batch...)
			return CheckBatch(batch)
		})
		if !errors.Is(err, context.Canceled) {
			t.Errorf("Follow = %v; want it to last until cancelled", err)
		}
	})
	return f
}

// Await returns all that was delivered, once that is at least n records.
func (f *Follower) Await(n int) (records []eventlog.Record) {
	f.t.Helper()
	Eventually(f.t, fmt.Sprintf("a follower has %d records", n), func() bool {
		f.mu.Lock()
		defer f.mu.Unlock()
		records = slices.Clip(f.records)
		return len(records) >= n
	})
	return records
}

// CheckBatch returns an error for a batch that is empty or beyond the contract's bounds.
func CheckBatch(batch []eventlog.Record) error {
	size := 0
	for _, r := range batch[:max(len(batch)-1, 0)] {
		size += len(r.Data)
	}
	if len(batch) == 0 || len(batch) > eventlog.MaxBatchRecords || size >= eventlog.MaxBatchBytes {
		return fmt.Errorf("a batch of %d records has %d bytes before its last", len(batch), size)
	}
	return nil
}
