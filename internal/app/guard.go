package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"time"

	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/storage/guard"
	"mcstore.example/mcstore/internal/storage/identity"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/mailbox"
)

const (
	// markInterval bounds the changes whose loss from the log can go unnoticed after a crash.
	markInterval      = 10 * time.Second
	clockSyncInterval = time.Minute
	guardTimeout      = 5 * time.Second
)

// startGuards comes before anything that writes or removes, and so stops after it.
func (a *App) startGuards(ctx context.Context) (err error) {
	s := a.Storage
	var seen guard.Witnesses
	if seen.LastEvent, err = s.newestEventTime(ctx); err != nil {
		return err
	}
	if err := s.Pool.QueryRow(ctx, `SELECT now()`).Scan(&seen.Database); err != nil {
		return fmt.Errorf("read the database's clock: %w", err)
	}
	if a.Guard, err = guard.Open(ctx, s.Blobs, s.Keys, guard.Clocks{Now: a.config.Now, Uptime: a.config.Uptime}, seen); err != nil {
		return err
	}
	a.repeatUntilClosed("compare the clock with the store's", clockSyncInterval, a.Guard.Sync)
	a.repeatUntilClosed("mark the event log in the blob store", markInterval, func(ctx context.Context) error {
		err := s.markLog(ctx)
		if errors.Is(err, identity.ErrOlder) {
			a.fail(err)
		}
		return err
	})
	if state, err := a.Guard.State(ctx); err == nil && state.Err() != nil {
		slog.Warn(state.Err().Error())
	}
	a.telemetry.Gauge("removals_paused", "1 while removals wait for an admin, after a restore or a jump of the clock.", a.removalsPaused)
	return nil
}

// repeatUntilClosed does work now, at each interval, and once more as the node stops.
func (a *App) repeatUntilClosed(what string, interval time.Duration, work func(context.Context) error) {
	try := func(ctx context.Context) {
		limited, cancel := context.WithTimeout(ctx, guardTimeout)
		defer cancel()
		if err := work(limited); err != nil && ctx.Err() == nil {
			slog.Warn("could not "+what, "error", err)
		}
	}
	try(context.Background())
	a.background(func(ctx context.Context) {
		for ticks := time.Tick(interval); ; {
			select {
			case <-ticks:
				try(ctx)
			case <-ctx.Done():
				try(context.Background())
				return
			}
		}
	})
}

func (a *App) removalsPaused() float64 {
	ctx, cancel := context.WithTimeout(context.Background(), probeTimeout)
	defer cancel()
	switch state, err := a.Guard.State(ctx); {
	case err != nil:
		return math.NaN()
	case len(state.Pauses) > 0:
		return 1
	}
	return 0
}

func (s *Storage) markLog(ctx context.Context) error {
	newest, err := projections.LastApplied(ctx, s.Pool, mailbox.Name)
	if err != nil {
		return err
	}
	return s.parts().Mark(ctx, newest)
}

// newestEventTime is zero for an empty log. The read models have caught up.
func (s *Storage) newestEventTime(ctx context.Context) (time.Time, error) {
	applied, err := projections.LastApplied(ctx, s.Pool, mailbox.Name)
	if err != nil || applied.Revision == 0 {
		return time.Time{}, err
	}
	newest, err := s.Log.Last(ctx, applied.Stream)
	if err != nil {
		return time.Time{}, fmt.Errorf("read the event log: %w", err)
	}
	envelope, _ := journal.Parse(newest) // a damaged event is for verify to find
	return envelope.Time, nil
}

// AcceptOlderCopy lets a store of which a part is an older copy start again, with removals paused.
// It reports whether there was such a part.
func (s *Storage) AcceptOlderCopy(ctx context.Context) (bool, error) {
	if !errors.Is(s.Damage, identity.ErrOlder) {
		return false, s.Damage
	}
	err := guard.Raise(ctx, s.Blobs, guard.Pause{
		Cause: guard.Restored, Detail: "an older copy of a part of the store was accepted on " + time.Now().UTC().Format(time.DateOnly) + ", so later holds may be missing",
	})
	if err != nil {
		return false, err
	}
	if err := s.parts().Bind(ctx); err != nil {
		return false, err
	}
	if err := s.parts().AcceptOlder(ctx); err != nil {
		return false, err
	}
	s.Damage = s.parts().Check(ctx)
	return true, s.Damage
}
