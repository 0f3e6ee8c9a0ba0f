package pglog

import (
	"context"
	"fmt"
	"math"
	"time"

	"mcstore.example/mcstore/internal/eventlog"
)

// unreachable is a revision or position that no log gets to, and that leaves room in a bigint.
const unreachable = math.MaxInt64 / 2

// A commit, and the projections' commit after it, cost the same for one append as for many. So after
// a commit of several appends, the next waits a moment for as many writers to come back. One who is alone never waits.
const (
	fullGroupSize        = 32
	batchWindowInCommits = 5
	maxBatchWindow       = 8 * time.Millisecond
)

// Append implements eventlog.Log. On success Postgres has flushed the events to disk.
func (l *Log) Append(ctx context.Context, stream string, expected uint64, events []eventlog.Event) (eventlog.Position, error) {
	if err := eventlog.CheckAppend(stream, events); err != nil {
		return 0, err
	}
	if err := l.usable(ctx); err != nil {
		return 0, err
	}
	r := &request{records: make([]eventlog.Record, len(events)), abandoned: ctx.Done(), done: make(chan outcome, 1)}
	for i, e := range events {
		e.Data = append([]byte{}, e.Data...) // the commit and the tail may outlive this call
		r.records[i] = eventlog.Record{Event: e, Stream: stream, Revision: min(expected, unreachable) + uint64(i) + 1}
		r.size += e.Size()
	}
	if err := l.queue.add(r); err != nil {
		return 0, err
	}
	select {
	case o := <-r.done:
		return o.position, o.err
	case <-ctx.Done():
		return 0, ctx.Err()
	case <-l.closed:
		return 0, eventlog.ErrClosed
	}
}

// commitGroups commits whatever is waiting, one group at a time.
func (l *Log) commitGroups(ctx context.Context) {
	for {
		group := l.queue.nextGroup()
		if len(group) == 0 {
			select {
			case <-l.queue.ready:
				continue
			case <-ctx.Done():
				return
			}
		}
		began := time.Now()
		head, positions, err := l.commit(ctx, group)
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			l.rehearsed.Store(false)
			// Those in the queue fail too, or each group would sit through a timeout of its own.
			failure := outcome{err: classify("append", err)}
			for _, r := range append(group, l.queue.takeAll()...) {
				r.done <- failure
			}
		default:
			l.lastCommit.Store(&began)
			expected := min(len(group)+l.queue.length(), fullGroupSize)
			l.settle(group, head, positions)
			l.queue.await(ctx, expected, min(batchWindowInCommits*time.Since(began), maxBatchWindow))
		}
	}
}

// commit calls the procedure log.append, which explains the results.
func (l *Log) commit(ctx context.Context, group []*request) (head int64, positions []int64, err error) {
	var (
		counts    = make([]int32, 0, len(group))
		streams   = make([][]byte, 0, len(group))
		revisions = make([]int64, 0, len(group))
		ids       = make([][16]byte, 0, len(group))
		types     = make([]string, 0, len(group))
		payloads  = make([][]byte, 0, len(group))
	)
	for _, r := range group {
		counts = append(counts, int32(len(r.records)))
		stream := []byte(r.records[0].Stream)
		for _, record := range r.records {
			streams = append(streams, stream)
			revisions = append(revisions, int64(record.Revision))
			ids = append(ids, record.ID)
			types = append(types, record.Type)
			payloads = append(payloads, record.Data)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	err = l.writer.QueryRow(ctx, `CALL log.append($1, $2, $3, $4, $5, $6, NULL, NULL)`,
		counts, streams, revisions, ids, types, payloads).Scan(&head, &positions)
	return head, positions, err
}

// settle gives a committed group's records to the followers, and its outcomes to the writers.
func (l *Log) settle(group []*request, head int64, positions []int64) {
	written := make([]eventlog.Record, 0, len(group))
	for i, r := range group {
		if positions[i] <= head { // a conflict or a repeat
			continue
		}
		for _, record := range r.records {
			record.Position = eventlog.Position(head) + eventlog.Position(len(written)) + 1
			written = append(written, record)
		}
	}
	if len(written) > 0 {
		l.tail.add(written)
		signal(l.unannounced)
	} else {
		l.tail.advance(eventlog.Position(head))
	}
	for i, r := range group {
		o := outcome{position: eventlog.Position(positions[i])}
		if o.position == 0 {
			o.err = fmt.Errorf("append after revision %d: %w", r.records[0].Revision-1, eventlog.ErrConflict)
		}
		r.done <- o
	}
}
