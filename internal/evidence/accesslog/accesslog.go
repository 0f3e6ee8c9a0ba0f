// Package accesslog records who looked and who was refused. Entries are events in the event log,
// in the envelope of a box's events but in streams of their own: one hash chain for each run of
// a node. So no request can create a stream. projections/audit lists the entries by box.
package accesslog

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
)

const (
	// flushInterval is the longest that a counted request stays only in memory.
	flushInterval = 30 * time.Second
	// trickleInterval is how often owners' reads of that age are written. All at once, they would hold up deposits.
	trickleInterval = 200 * time.Millisecond
	// writeTimeout is how long a request waits for its entry before it is told of an outage.
	writeTimeout = 5 * time.Second
	// maxGroup bounds the entries that share a commit.
	maxGroup = 1000
	// maxBoxes keeps an entry within one append.
	maxBoxes = 500

	// The kinds of request that are told apart between two flushes.
	ownReadKinds   = 50_000
	refusalKinds   = 500
	anonymousKinds = 50
)

// Log is the access log of one node. It is safe for concurrent use.
type Log struct {
	// Anonymous refusals are counted apart, so that a flood of them hides no known caller's.
	ownReads, refusals, anonymous tally

	chain   chain // only run uses it
	jobs    chan job
	filling chan struct{}
	stop    context.CancelFunc
	stopped chan struct{}
}

// A job asks for entries to be made durable, and with flush, the tallies too.
type job struct {
	entries []Entry
	flush   bool
	done    chan error
}

// Open starts an access log. The caller must close it before the event log.
func Open(log eventlog.Log) *Log {
	l := &Log{
		ownReads: tally{limit: ownReadKinds}, refusals: tally{limit: refusalKinds}, anonymous: tally{limit: anonymousKinds},
		chain: chain{log: log, stream: newStream()},
		jobs:  make(chan job), filling: make(chan struct{}, 1), stopped: make(chan struct{}),
	}
	var ctx context.Context
	ctx, l.stop = context.WithCancel(context.Background())
	go l.run(ctx)
	return l
}

// Close writes what has been counted, and stops.
func (l *Log) Close() {
	l.stop()
	<-l.stopped
}

// Record returns once an entry is durable. After an error, which matches domain.ErrUnavailable,
// give the caller nothing; the entry may yet be recorded.
func (l *Log) Record(ctx context.Context, e Entry) error {
	if eventTypes[e.Outcome] == "" {
		return fmt.Errorf("record an access: %q is not an outcome", e.Outcome)
	}
	entries := []Entry{e}
	if len(e.Boxes) > maxBoxes {
		entries = nil
		for e.Boxes = range slices.Chunk(e.Boxes, maxBoxes) {
			entries = append(entries, e)
		}
	}
	return l.submit(ctx, job{entries: entries})
}

// CountOwnRead notes that the owner read their box. It does no I/O: a summary follows with the next flush.
func (l *Log) CountOwnRead(e Entry) {
	e.Outcome = Allowed
	if l.ownReads.count(e) {
		select {
		case l.filling <- struct{}{}:
		default:
		}
	}
}

// RecordRefusal returns once the first refusal of its kind is durable. Repeats, floods and
// refusals during an outage are counted, and a summary follows with the next flush.
func (l *Log) RecordRefusal(ctx context.Context, e Entry) {
	e.Outcome = Refused
	t := &l.refusals
	if e.Actor.ID == "" {
		t = &l.anonymous
	}
	if !t.isNews(e) || l.Record(context.WithoutCancel(ctx), e) != nil {
		t.count(e)
	}
}

// Flush returns once all that this node has counted is durable. Its error matches domain.ErrUnavailable.
func (l *Log) Flush(ctx context.Context) error { return l.submit(ctx, job{flush: true}) }

func (l *Log) submit(ctx context.Context, j job) (err error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	j.done = make(chan error, 1)
	select {
	case l.jobs <- j:
		select {
		case err = <-j.done:
		case <-ctx.Done():
			err = ctx.Err()
		}
	case <-l.stopped:
		err = eventlog.ErrClosed
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		return fmt.Errorf("%w: write the access log: %w", domain.ErrUnavailable, err)
	}
	return nil
}

func (l *Log) run(ctx context.Context) {
	defer close(l.stopped)
	flushes, trickles := time.Tick(flushInterval), time.Tick(trickleInterval)
	for failing := false; ; {
		var due func() []Entry
		select {
		case first := <-l.jobs:
			l.commitGroup(first)
			continue
		case now := <-trickles:
			if failing {
				continue // until the next flush, so that requests do not wait behind retries
			}
			due = func() []Entry { return l.ownReads.drainBefore(now.Add(trickleInterval - flushInterval)) }
		case <-flushes:
			due = l.drainRefusals
		case <-l.filling:
			due = l.drainAll
		case <-ctx.Done():
			if err := l.commit(l.drainAll); err != nil {
				slog.Error("the last summaries of the access log are lost", "error", err)
			}
			return
		}
		err := l.commit(due)
		if failing = err != nil; failing {
			slog.Warn("the summaries of the access log wait for the event log", "error", err)
		}
	}
}

func (l *Log) drainRefusals() []Entry { return slices.Concat(l.refusals.drain(), l.anonymous.drain()) }

func (l *Log) drainAll() []Entry { return slices.Concat(l.ownReads.drain(), l.drainRefusals()) }

// commitGroup lets every job that is waiting share one append with the first.
func (l *Log) commitGroup(first job) {
	all, waiters := first, []chan error{first.done}
	for more := true; more && len(waiters) < maxGroup; {
		select {
		case j := <-l.jobs:
			all.entries, all.flush, waiters = append(all.entries, j.entries...), all.flush || j.flush, append(waiters, j.done)
		default:
			more = false
		}
	}
	err := l.commit(func() []Entry {
		if all.flush {
			return append(l.drainAll(), all.entries...)
		}
		return all.entries
	})
	for _, done := range waiters {
		done <- err
	}
}

func (l *Log) commit(due func() []Entry) error {
	ctx, cancel := context.WithTimeout(context.Background(), writeTimeout)
	defer cancel()
	// Nothing new is taken on while older entries wait, so an outage does not fill memory.
	if err := l.chain.append(ctx); err != nil {
		return err
	}
	return l.chain.append(ctx, due()...)
}
