// Package journal writes the events of boxes to the event log in their stored form, sealed and
// chained, and reads them back. docs/events.md describes the format.
package journal

import (
	"context"
	"errors"
	"iter"
	"strings"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/storage/keys"
)

const (
	streamPrefix = "box-"
	// resendTimeout is how long an append whose outcome is unknown is sent again before the caller gets an outage.
	resendTimeout = 2 * time.Second
	resendDelay   = 100 * time.Millisecond
	// typeAllowance is the most that an event's type counts towards the size of an append.
	typeAllowance = 2 * 32
	readPageSize  = 500
)

// Stream is the name of a box's stream.
func Stream(box domain.MCDataID) string { return streamPrefix + box.String() }

// BoxOf is the inverse of Stream. It reports false for a stream that is not a box's.
func BoxOf(stream string) (box domain.MCDataID, ok bool) {
	id, ok := strings.CutPrefix(stream, streamPrefix)
	return box, ok && box.UnmarshalText([]byte(id)) == nil
}

// Journal is safe for concurrent use. An error that may pass matches domain.ErrUnavailable.
type Journal struct {
	log  eventlog.Log
	keys *keys.Ring
}

// New returns the journal in a log.
func New(log eventlog.Log, ring *keys.Ring) *Journal { return &Journal{log: log, keys: ring} }

// Fits reports whether that many entries, with that many bytes in all, can go in one append.
func (*Journal) Fits(entries, bytes int) bool {
	return bytes+entries*typeAllowance <= eventlog.MaxAppendSize
}

// Append makes entries durable and returns the position of the last. It is domain.ErrStale, with
// nothing written, if the box is not at the expected revision. After domain.ErrUnavailable
// the entries may or may not be in the log.
func (j *Journal) Append(ctx context.Context, box domain.MCDataID, expected uint64, entries []domain.Entry) (uint64, error) {
	events := make([]eventlog.Event, len(entries))
	for i, entry := range entries {
		events[i] = eventlog.Event{ID: entry.ID, Type: entry.Type, Data: entry.Data}
	}
	for giveUp := time.Now().Add(resendTimeout); ; {
		position, err := j.log.Append(ctx, Stream(box), expected, events)
		switch {
		case err == nil:
			return uint64(position), nil
		case errors.Is(err, eventlog.ErrConflict):
			return 0, domain.ErrStale
		case !errors.Is(err, eventlog.ErrUnavailable) || ctx.Err() != nil || time.Now().After(giveUp):
			return 0, failure("append to", box, err)
		}
		// The same ids at the same revision: the log knows a repeat, and deciding again could duplicate.
		time.Sleep(resendDelay)
	}
}

// Position is the place in the log of a box's newest event, or zero if it has none.
func (j *Journal) Position(ctx context.Context, box domain.MCDataID) (uint64, error) {
	last, err := j.log.Last(ctx, Stream(box))
	if err != nil {
		return 0, failure("read", box, err)
	}
	return uint64(last.Position), nil
}

// Records yields a box's history after a revision, in order. An error is the last thing yielded.
func (j *Journal) Records(ctx context.Context, box domain.MCDataID, after uint64) iter.Seq2[domain.Record, error] {
	return func(yield func(domain.Record, error) bool) {
		for {
			page, err := j.log.Read(ctx, Stream(box), after, readPageSize)
			if err != nil {
				yield(domain.Record{}, failure("read", box, err))
			}
			if err != nil || len(page) == 0 {
				return
			}
			for _, stored := range page {
				record, err := j.Decode(ctx, stored)
				if !yield(record, err) || err != nil {
					return
				}
				after = stored.Revision
			}
		}
	}
}
