package projections

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
)

// ErrOtherHistory means that a read model was built from events that the log does not hold.
var ErrOtherHistory = errors.New("the read model was built from another history than the event log holds: " +
	"check that the right log is configured, and if it was restored run `mcstore rebuild`")

func (h *handler) checkpoint(ctx context.Context) (eventlog.Record, error) {
	ctx, cancel := context.WithTimeout(ctx, firstApplyTimeout)
	defer cancel()
	return LastApplied(ctx, h.pool, h.Name())
}

// LastApplied names the newest event that a read model holds, without its type and data. It is the zero Record if there is none.
func LastApplied(ctx context.Context, pool *pgxpool.Pool, name string) (r eventlog.Record, err error) {
	err = pool.QueryRow(ctx, `SELECT position, stream, revision, event FROM projections.checkpoints WHERE name = $1`, name).
		Scan(&r.Position, &r.Stream, &r.Revision, &r.ID)
	if err != nil {
		return r, fmt.Errorf("read the checkpoint of %s: %w", name, err)
	}
	return r, nil
}

// checkpoints are a Runner's as its subscriber sees them.
type checkpoints struct{ *Runner }

func (c checkpoints) Resume(ctx context.Context, name string) (eventlog.Position, error) {
	h, err := c.handler(name)
	if err != nil {
		return 0, err
	}
	from, err := h.resume(ctx)
	if err != nil {
		if ctx.Err() == nil {
			h.failed(err)
		}
		return 0, err
	}
	h.progress.set(from)
	if head, err := h.log.Head(ctx); err == nil && head == from {
		h.progress.setFailure(nil)
	}
	return from, nil
}

// resume returns the position to follow from, having checked that the log still holds the event there.
func (h *handler) resume(ctx context.Context) (eventlog.Position, error) {
	c, err := h.checkpoint(ctx)
	if err != nil || c.Position == 0 {
		return 0, err
	}
	found, err := h.log.Read(ctx, c.Stream, c.Revision-1, 1)
	if err != nil {
		return 0, fmt.Errorf("check the checkpoint of %s: %w", h.Name(), err)
	}
	if len(found) == 0 || found[0].ID != c.ID || found[0].Position != c.Position {
		return 0, fmt.Errorf("%s: %w", h.Name(), ErrOtherHistory)
	}
	return c.Position, nil
}

func (h *handler) queueAdvance(batch *pgx.Batch, from eventlog.Position, to eventlog.Record) {
	batch.Queue(`SELECT projections.advance($1, $2, $3, $4, $5, $6)`,
		h.Name(), int64(from), int64(to.Position), to.Stream, int64(to.Revision), [16]byte(to.ID))
}

// SQLSTATE codes.
const (
	overtaken        = "MC001" // raised by projections.advance
	lockNotAvailable = "55P03"
)

func hasCode(err error, code string) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == code
}
