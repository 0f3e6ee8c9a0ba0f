package pglog

import (
	"slices"
	"sync"

	"mcstore.example/mcstore/internal/eventlog"
)

const (
	maxTailRecords = 8192
	maxTailBytes   = 16 << 20
)

// tail is what this process knows about the end of the log without asking Postgres.
type tail struct {
	mu      sync.Mutex
	head    eventlog.Position // the newest position heard of
	moved   chan struct{}     // closed and replaced when there may be more to read
	records []eventlog.Record // the last that this process committed, with no gap between them
	bytes   int
}

func newTail() *tail { return &tail{moved: make(chan struct{})} }

// add keeps the records of one commit.
func (t *tail) add(records []eventlog.Record) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if n := len(t.records); n > 0 && t.records[n-1].Position+1 != records[0].Position {
		t.records, t.bytes = nil, 0 // another process wrote in between
	}
	t.records = append(t.records, records...)
	for _, r := range records {
		t.bytes += len(r.Data)
	}
	for len(t.records) > maxTailRecords || t.bytes > maxTailBytes {
		t.bytes -= len(t.records[0].Data)
		t.records[0] = eventlog.Record{}
		t.records = t.records[1:]
	}
	t.wake(records[len(records)-1].Position)
}

// advance notes that the log has reached a position.
func (t *tail) advance(head eventlog.Position) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if head > t.head {
		t.wake(head)
	}
}

func (t *tail) wake(head eventlog.Position) {
	t.head = max(t.head, head)
	close(t.moved)
	t.moved = make(chan struct{})
}

// state returns the newest known position, and a channel that closes when there may be a newer one.
func (t *tail) state() (head eventlog.Position, moved <-chan struct{}) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.head, t.moved
}

// after returns the batch that directly follows a position, or nil if the tail does not hold it.
func (t *tail) after(position eventlog.Position) []eventlog.Record {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.records) == 0 || position+1 < t.records[0].Position || position >= t.records[len(t.records)-1].Position {
		return nil
	}
	rest := t.records[position+1-t.records[0].Position:]
	n := 0
	for bytes := 0; n < min(len(rest), eventlog.MaxBatchRecords) && bytes < eventlog.MaxBatchBytes; n++ {
		bytes += len(rest[n].Data)
	}
	return slices.Clone(rest[:n])
}
