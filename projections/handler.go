package projections

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/subscriber"
)

const (
	// firstApplyTimeout frees a projection from a connection that has gone silent. A batch that
	// runs out of it gets twice as long each time, since it may only be slow.
	firstApplyTimeout = 10 * time.Second
	lastApplyTimeout  = 10 * time.Minute
	// largeBatch is the number of events from which resting would gain nothing.
	largeBatch = 500
)

// handler is the Watermill handler of one projection. It gets one batch at a time.
type handler struct {
	Projection
	log          eventlog.Log
	pool         *pgxpool.Pool
	source       *handler // nil unless it is Derived
	applyTimeout time.Duration
	lastBatch    int // its number of events
	progress     progress
}

func (h *handler) handle(batch *message.Message) error {
	records, err := subscriber.Decode(batch)
	if err != nil {
		return err
	}
	h.lastBatch = len(records)
	return h.apply(batch.Context(), records)
}

// pace is the middleware that holds back the ack of a Paced projection, so that its next batch is larger.
func (h *handler) pace(next message.HandlerFunc) message.HandlerFunc {
	paced, ok := h.Projection.(Paced)
	if !ok {
		return next
	}
	return func(batch *message.Message) ([]*message.Message, error) {
		if _, err := next(batch); err != nil || h.lastBatch >= largeBatch {
			return nil, err
		}
		select {
		case <-time.After(paced.Rest()):
		case <-h.progress.wanted:
		case <-batch.Context().Done():
		}
		return nil, nil
	}
}

// failed logs the first failure of a run, so that an outage does not flood the log.
func (h *handler) failed(err error) {
	if _, earlier := h.progress.get(); earlier == nil {
		slog.Error("a projection is stalled and keeps trying", "projection", h.Name(), "error", err)
	}
	h.progress.setFailure(err)
}

// trackHealth is the middleware that tells /readyz of a stall.
func (h *handler) trackHealth(next message.HandlerFunc) message.HandlerFunc {
	return func(batch *message.Message) ([]*message.Message, error) {
		_, err := next(batch)
		switch {
		case err == nil:
			h.progress.setFailure(nil)
		case batch.Context().Err() == nil:
			h.failed(err)
		}
		return nil, err
	}
}

// apply commits those of the records that no other node has.
func (h *handler) apply(ctx context.Context, records []eventlog.Record) error {
	if h.source != nil {
		if err := h.source.progress.await(ctx, records[len(records)-1].Position); err != nil {
			return err
		}
	}
	for {
		from, _ := h.progress.get()
		first := slices.IndexFunc(records, func(r eventlog.Record) bool { return r.Position > from })
		if first < 0 {
			return nil
		}
		reached, err := h.commit(ctx, from, records[first:])
		if errors.Is(err, context.DeadlineExceeded) {
			h.applyTimeout = min(2*h.applyTimeout, lastApplyTimeout)
		}
		if err != nil {
			return err
		}
		h.applyTimeout = firstApplyTimeout
		h.progress.set(reached)
	}
}

// commit applies as many records as the projection takes, in one round trip, and returns the checkpoint.
func (h *handler) commit(ctx context.Context, from eventlog.Position, records []eventlog.Record) (eventlog.Position, error) {
	ctx, cancel := context.WithTimeout(ctx, h.applyTimeout)
	defer cancel()
	var rows, batch pgx.Batch
	taken, err := h.Project(ctx, records, &rows)
	if err != nil {
		return 0, err
	}
	last := records[taken-1]
	h.queueAdvance(&batch, from, last) // first, so that a node that was overtaken writes nothing
	batch.QueuedQueries = append(batch.QueuedQueries, rows.QueuedQueries...)
	switch err := h.pool.SendBatch(ctx, &batch).Close(); {
	case err == nil:
		return last.Position, nil
	case !hasCode(err, overtaken):
		return 0, fmt.Errorf("apply events up to position %d: %w", last.Position, err)
	}
	stored, err := h.checkpoint(ctx)
	if err == nil && stored.Position < from {
		err = fmt.Errorf("the checkpoint went back from %d to %d", from, stored.Position)
	}
	return stored.Position, err
}
