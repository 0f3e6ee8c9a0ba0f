package projections

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
)

const (
	firstRetryDelay = 50 * time.Millisecond
	lastRetryDelay  = time.Second
	// firstPatience frees a projection from a connection that has gone silent. A batch that
	// runs out of it gets twice as long each time, since it may only be slow.
	firstPatience = 10 * time.Second
	lastPatience  = 10 * time.Minute
	// largeBatch is the number of events from which resting would gain nothing.
	largeBatch = 500
)

// follower is the Watermill subscriber and handler of one projection. One message is one batch
// of events, and the next is sent only after its ack: that is what keeps the order.
type follower struct {
	Projection
	log      eventlog.Log
	pool     *pgxpool.Pool
	source   *follower // nil unless it is Derived
	patience time.Duration
	progress progress
	running  sync.WaitGroup
}

type recordsKey struct{}

var errNacked = errors.New("the batch was not applied")

// Subscribe implements message.Subscriber. After any failure it starts again from the stored checkpoint.
func (f *follower) Subscribe(ctx context.Context, _ string) (<-chan *message.Message, error) {
	messages := make(chan *message.Message)
	f.running.Go(func() {
		defer close(messages)
		for delay := firstRetryDelay; ctx.Err() == nil; delay = min(2*delay, lastRetryDelay) {
			err := f.follow(ctx, messages, func() { delay = firstRetryDelay })
			if ctx.Err() == nil && !errors.Is(err, errNacked) {
				f.failed(err)
			}
			select {
			case <-time.After(delay):
			case <-ctx.Done():
			}
		}
	})
	return messages, nil
}

// Close implements message.Subscriber. The subscription ends with its context.
func (*follower) Close() error { return nil }

func (f *follower) follow(ctx context.Context, messages chan<- *message.Message, applied func()) error {
	from, err := f.resume(ctx)
	if err != nil {
		return err
	}
	f.progress.set(from)
	if head, err := f.log.Head(ctx); err == nil && head == from {
		f.progress.setFailure(nil)
	}
	return f.log.Follow(ctx, from, func(records []eventlog.Record) error {
		batch := message.NewMessage(strconv.FormatUint(uint64(records[0].Position), 10), nil)
		batch.SetContext(context.WithValue(ctx, recordsKey{}, records))
		select {
		case messages <- batch:
		case <-ctx.Done():
			return ctx.Err()
		}
		select {
		case <-batch.Acked():
			applied()
			f.rest(ctx, len(records))
			return nil
		case <-batch.Nacked():
			return errNacked
		case <-ctx.Done():
			return ctx.Err()
		}
	})
}

func (f *follower) rest(ctx context.Context, applied int) {
	paced, ok := f.Projection.(Paced)
	if !ok || applied >= largeBatch {
		return
	}
	select {
	case <-time.After(paced.Rest()):
	case <-f.progress.wanted:
	case <-ctx.Done():
	}
}

// failed logs the first failure of a run, so that an outage does not flood the log.
func (f *follower) failed(err error) {
	if _, earlier := f.progress.get(); earlier == nil {
		slog.Error("a projection is stalled and keeps trying", "projection", f.Name(), "error", err)
	}
	f.progress.setFailure(err)
}

func (f *follower) handle(batch *message.Message) error {
	records, _ := batch.Context().Value(recordsKey{}).([]eventlog.Record)
	return f.apply(batch.Context(), records)
}

// observe is the middleware that keeps the projection's health.
func (f *follower) observe(next message.HandlerFunc) message.HandlerFunc {
	return func(batch *message.Message) ([]*message.Message, error) {
		_, err := next(batch)
		switch {
		case err == nil:
			f.progress.setFailure(nil)
		case batch.Context().Err() == nil:
			f.failed(err)
		}
		return nil, err
	}
}

// apply commits those of the records that no other node has.
func (f *follower) apply(ctx context.Context, records []eventlog.Record) error {
	if f.source != nil {
		if err := f.source.progress.await(ctx, records[len(records)-1].Position); err != nil {
			return err
		}
	}
	for {
		from, _ := f.progress.get()
		first := slices.IndexFunc(records, func(r eventlog.Record) bool { return r.Position > from })
		if first < 0 {
			return nil
		}
		reached, err := f.commit(ctx, from, records[first:])
		if errors.Is(err, context.DeadlineExceeded) {
			f.patience = min(2*f.patience, lastPatience)
		}
		if err != nil {
			return err
		}
		f.patience = firstPatience
		f.progress.set(reached)
	}
}

// commit applies as many records as the projection takes, in one round trip, and returns the checkpoint.
func (f *follower) commit(ctx context.Context, from eventlog.Position, records []eventlog.Record) (eventlog.Position, error) {
	ctx, cancel := context.WithTimeout(ctx, f.patience)
	defer cancel()
	var rows, batch pgx.Batch
	taken, err := f.Project(ctx, records, &rows)
	if err != nil {
		return 0, err
	}
	last := records[taken-1]
	f.queueAdvance(&batch, from, last) // first, so that a node that was overtaken writes nothing
	batch.QueuedQueries = append(batch.QueuedQueries, rows.QueuedQueries...)
	switch err := f.pool.SendBatch(ctx, &batch).Close(); {
	case err == nil:
		return last.Position, nil
	case !hasCode(err, overtaken):
		return 0, fmt.Errorf("apply events up to position %d: %w", last.Position, err)
	}
	stored, err := f.checkpoint(ctx)
	if err == nil && stored.Position < from {
		err = fmt.Errorf("the checkpoint went back from %d to %d", from, stored.Position)
	}
	return stored.Position, err
}
