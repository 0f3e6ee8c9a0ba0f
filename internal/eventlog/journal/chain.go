package journal

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
)

// BadEvent says what is wrong with a stored event, or with its absence.
type BadEvent struct {
	Stream   string
	Revision uint64
	Reason   string
	Missing  bool // it is not where it belongs
}

func (b *BadEvent) Error() string {
	return fmt.Sprintf("event %d of %s: %s", b.Revision, b.Stream, b.Reason)
}

// Chain checks that the events of one stream follow each other. The zero Chain expects the first.
type Chain struct {
	revision uint64
	hash     domain.Hash
	time     time.Time
}

// Next takes in an event, good or bad, so that checking can go on after a fault.
// The envelope is the zero one if it cannot be read.
func (c *Chain) Next(stored eventlog.Record) (Envelope, *BadEvent) {
	before := *c
	e, err := Parse(stored)
	*c = Chain{stored.Revision, sha256.Sum256(stored.Data), e.Time}
	bad := func(revision uint64, format string, args ...any) (Envelope, *BadEvent) {
		return e, &BadEvent{Stream: stored.Stream, Revision: revision, Reason: fmt.Sprintf(format, args...)}
	}
	switch {
	case stored.Revision != before.revision+1:
		reason := fmt.Sprintf("it is missing or out of order: the log has event %d in its place", stored.Revision)
		return e, &BadEvent{Stream: stored.Stream, Revision: before.revision + 1, Reason: reason, Missing: true}
	case err != nil:
		return bad(stored.Revision, "it was altered or moved: %v", errors.Unwrap(err))
	case e.Previous != before.hash && before.revision == 0:
		return bad(stored.Revision, "it is the first, yet records the hash of an event before it")
	case e.Previous != before.hash:
		return bad(before.revision, "its hash is not the one that event %d records, so one of the two was altered", stored.Revision)
	case e.Time.Before(before.time) && e.Type != (domain.ClockSetBack{}).Type():
		return bad(stored.Revision, "its time is before that of event %d", before.revision)
	}
	return e, nil
}
