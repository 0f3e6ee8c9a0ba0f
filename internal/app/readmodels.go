package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/audit"
	"mcstore.example/mcstore/projections/mailbox"
	"mcstore.example/mcstore/projections/proof"
	"mcstore.example/mcstore/projections/search"
)

const (
	// readConnections is how many queries of the read models run at once.
	readConnections = 16
	// projectionConnections are for the projections that read their own tables.
	projectionConnections = 3
)

// projections are the read models. Those that read their own tables do so through pool.
// A replay, which checks them, takes nothing on trust from there.
func (s *Storage) projections(pool *pgxpool.Pool, replay bool) []projections.Projection {
	boxes := mailbox.NewProjection(s.Journal, s.Vault)
	if !replay {
		boxes.UsePrepared(pool)
	}
	return []projections.Projection{
		boxes,
		search.NewProjection(pool),
		audit.NewProjection(s.Journal, s.Vault),
		proof.NewProjection(pool),
	}
}

// Progress is told, each second, how far a read model that is behind the log has come.
type Progress func(name string, done, total eventlog.Position)

// startProjections returns when the read models have caught up with the log, so that no
// read misses an acknowledged write. They have their own connections: reads cannot starve them.
func (s *Storage) startProjections(ctx context.Context, owner *closers, progress Progress) (*projections.Runner, error) {
	pool, err := projections.NewPool(ctx, s.Pool, projectionConnections)
	if err != nil {
		return nil, err
	}
	owner.onClose(pool.Close)
	runner, err := projections.Start(ctx, s.Log, pool, s.projections(pool, false)...)
	if err != nil {
		return nil, err
	}
	owner.onCloseErr(runner.Close)
	const maxFailures = 10 // seconds of failing
	failures := 0
	return runner, runner.CatchUp(ctx, func(status projections.Status, head eventlog.Position) error {
		if failures++; status.Failure == nil {
			failures = 0
		}
		if failures >= maxFailures || errors.Is(status.Failure, journal.ErrNewerFormat) {
			return fmt.Errorf("the read model %s cannot catch up with the log: %w", status.Name, status.Failure)
		}
		progress(status.Name, status.Position, head)
		return nil
	})
}

func logProgress(name string, done, total eventlog.Position) {
	slog.Info("a read model is catching up with the log", "projection", name, "position", done, "head", total)
}

// Rebuild drops the read models and derives them again from the log. No server may be running on them.
// With resume, it carries on from where an interrupted rebuild stopped.
func (s *Storage) Rebuild(ctx context.Context, resume bool, progress Progress) (err error) {
	if !resume {
		head, err := s.Log.Head(ctx)
		if err != nil {
			return fmt.Errorf("read the event log: %w", err)
		}
		if err := s.Journal.CheckAllKeys(ctx, head); err != nil {
			return fmt.Errorf("the read models could not be derived again, so they were left as they are: %w", err)
		}
		if err := projections.Drop(ctx, s.Pool, head, s.projections(s.Pool, false)...); err != nil {
			return err
		}
	}
	var running closers
	_, err = s.startProjections(ctx, &running, progress)
	return errors.Join(err, running.Close())
}
