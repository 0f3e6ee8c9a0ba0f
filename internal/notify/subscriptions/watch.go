package subscriptions

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/network/retry"
	"mcstore.example/mcstore/internal/postgres"
)

const (
	// attendChannel carries a box whose subscriptions have changed to every node.
	attendChannel = "mcstore_subscriptions"
	sweepInterval = time.Second
	retryPause    = 500 * time.Millisecond
)

// follow puts a watched box on the schedule when it changes.
func (s *Service) follow(ctx context.Context, after eventlog.Position) {
	_ = s.config.Log.Follow(ctx, after, func(records []eventlog.Record) error { // it outlasts outages, and ends only with the node
		s.schedule.note(records)
		return nil
	})
}

// listen puts a box on the schedule when its subscriptions change, and all of them whenever such news may have been missed.
func (s *Service) listen(ctx context.Context) {
	postgres.Listen(ctx, s.config.Pool, attendChannel, func(box string) {
		if box != "" {
			s.attend(box)
			return
		}
		report := outage{of: "list the subscribed boxes"}
		for report.note(ctx, s.attendAll(ctx)) {
			if retry.Sleep(ctx, retryPause) != nil {
				return
			}
		}
	})
}

func (s *Service) attendAll(ctx context.Context) error {
	subscribed, err := postgres.Query(ctx, s.db, pgx.RowTo[string], `SELECT DISTINCT box FROM subscriptions.subscriptions`)
	if err != nil {
		return err
	}
	queued, err := s.config.Channels.QueuedBoxes(ctx)
	s.attend(slices.Concat(subscribed, queued)...)
	return err
}

func (s *Service) attend(boxes ...string) {
	for _, text := range boxes {
		var box domain.MCDataID
		if box.UnmarshalText([]byte(text)) == nil {
			s.schedule.add(box)
		}
	}
}

// resume lets subscriptions go on when their channel has room again.
func (s *Service) resume(ctx context.Context) {
	for {
		select {
		case channel := <-s.config.Channels.Room():
			ResumeChannel(ctx, s.config.Pool, channel)
		case <-ctx.Done():
			return
		}
	}
}

// sweep removes expired subscriptions, and finds those whose next attempt is due or whose node has died.
func (s *Service) sweep(ctx context.Context) {
	for report := (outage{of: "look after the subscriptions"}); retry.Sleep(ctx, sweepInterval) == nil; {
		due, err := postgres.Query(ctx, s.db, pgx.RowTo[string], `WITH gone AS (
				DELETE FROM subscriptions.subscriptions WHERE id = ANY (ARRAY(
					SELECT id FROM subscriptions.subscriptions WHERE expires <= now() LIMIT 1000 FOR UPDATE SKIP LOCKED))
				RETURNING box)
			SELECT box FROM gone, pg_notify($1, box)
			UNION SELECT box FROM subscriptions.subscriptions WHERE due <= now()`, attendChannel)
		report.note(ctx, err)
		s.attend(due...)
	}
}

// An outage logs the first of a run of failures.
type outage struct {
	of      string
	failing bool
}

// note reports whether err is a failure.
func (o *outage) note(ctx context.Context, err error) bool {
	if err != nil && !o.failing && ctx.Err() == nil {
		slog.Warn("cannot "+o.of+"; trying until it works", "error", err)
	}
	o.failing = err != nil
	return o.failing
}
