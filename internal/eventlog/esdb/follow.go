package esdb

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/EventStore/EventStore-Client-Go/v4/protos/streams"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/network/retry"
)

// The pause before subscribing again doubles for as long as subscriptions keep failing.
const (
	firstResubscribePause = 25 * time.Millisecond
	maxResubscribePause   = time.Second
)

// Follow implements eventlog.Log. The position must be one that this store gave.
func (l *Log) Follow(ctx context.Context, after eventlog.Position, deliver func([]eventlog.Record) error) error {
	var running sync.WaitGroup
	defer running.Wait()
	following, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.life, cancel)()

	// Two stages, so that the next batch fills while deliver is busy, yet waits for nothing.
	records, batches := make(chan eventlog.Record), make(chan []eventlog.Record)
	running.Go(func() { l.subscribe(following, after, records) })
	running.Go(func() { gather(following, records, batches) })
	for {
		if err := l.ended(ctx); err != nil {
			return err
		}
		select {
		case batch := <-batches:
			if err := deliver(batch); err != nil {
				return err
			}
		case <-following.Done():
		}
	}
}

// gather offers the records that have come as one batch, and takes no more while that is full.
func gather(ctx context.Context, records <-chan eventlog.Record, batches chan<- []eventlog.Record) {
	var batch []eventlog.Record
	for size := 0; ; {
		in, out := records, batches
		if len(batch) == 0 {
			out = nil
		} else if len(batch) >= eventlog.MaxBatchRecords || size >= eventlog.MaxBatchBytes {
			in = nil
		}
		select {
		case r := <-in:
			batch, size = append(batch, r), size+len(r.Data)
		case out <- batch:
			batch, size = nil, 0
		case <-ctx.Done():
			return
		}
	}
}

// subscribe sends each record after a position, and resumes from the last one after any failure.
func (l *Log) subscribe(ctx context.Context, after eventlog.Position, records chan<- eventlog.Record) {
	for failures := 0; ; failures++ {
		began, from := time.Now(), after
		conn, err := l.leader.connection(ctx)
		if err == nil {
			err = l.relay(l.withHeaders(ctx), streams.NewStreamsClient(conn), &after, records)
		}
		if l.ended(ctx) != nil {
			return
		}
		if after > from || time.Since(began) > 2*l.settings.timeout {
			failures = 0
		}
		if failures == 0 || refused(err) { // once for an outage; always for what needs an operator
			slog.WarnContext(ctx, "cannot follow the event log; trying until it answers", "error", l.explain("subscribe", err))
		}
		if (retry.Backoff{First: firstResubscribePause, Longest: maxResubscribePause}).Wait(ctx, failures) != nil {
			return
		}
		// The probe replaces the connection if that was at fault, and otherwise spares the calls on it.
		_ = l.probe(ctx)
	}
}

// relay runs one subscription, and moves the position along. It always returns an error.
func (l *Log) relay(ctx context.Context, node streams.StreamsClient, after *eventlog.Position, records chan<- eventlog.Record) error {
	ended := errors.New("the subscription ended")
	err := receive(ctx, node, subscription(l.settings.prefix, *after), func(e *recordedEvent) bool {
		stream, ours := l.streamOf(e)
		if !ours {
			return true
		}
		record, err := toRecord(stream, e)
		if err != nil {
			ended = err
			return false
		}
		if record.Position <= *after {
			return true
		}
		select {
		case records <- record:
			*after = record.Position
			return true
		case <-ctx.Done():
			return false
		}
	})
	if err != nil {
		return err
	}
	return ended
}
