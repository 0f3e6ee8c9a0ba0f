package mailbox

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// Jobs keeps track of fetches and removals. It writes only the [Projection.WorkingState].
type Jobs struct{ database }

// NewJobs takes a pool from projections.NewPool.
func NewJobs(pool *pgxpool.Pool) *Jobs { return &Jobs{newDatabase(pool)} }

// ClaimFetches returns objects whose linked files are due for another try. It puts the try after
// that off by 2, 4, 8... seconds, up to five minutes, which also keeps other nodes from repeating this one.
func (j *Jobs) ClaimFetches(ctx context.Context, limit int) ([]domain.PendingFetch, error) {
	return postgres.Query(ctx, j.db, func(row pgx.CollectableRow) (domain.PendingFetch, error) {
		var fetch domain.PendingFetch
		var box []byte
		if err := row.Scan(&box, (*int64)(&fetch.Object)); err != nil {
			return fetch, err
		}
		return fetch, fetch.Box.UnmarshalText(box)
	}, `
		UPDATE mailbox.fetches f SET attempts = attempts + 1, due = now() + least(2 << least(attempts, 10), 300) * interval '1 second'
		WHERE ctid = ANY (ARRAY(SELECT ctid FROM mailbox.fetches WHERE due <= now() ORDER BY due LIMIT $1 FOR UPDATE SKIP LOCKED))
		RETURNING (SELECT id FROM mailbox.boxes WHERE key = f.box), object`, limit)
}

// FinishRemoval notes that nothing is left of a box's secrets through a revision.
func (j *Jobs) FinishRemoval(ctx context.Context, box domain.MCDataID, through uint64) error {
	_, err := postgres.Query(ctx, j.db, scanID, `UPDATE mailbox.retention SET finished = $2 WHERE box = $1 AND finished < $2 RETURNING finished`, projections.BoxKey(box), int64(through))
	return err
}

// EachReleasedBlob hands over, once at least, each blob that a box's purged contents named.
func (j *Jobs) EachReleasedBlob(ctx context.Context, box domain.MCDataID, handle func(name string) error) error {
	type released struct {
		Content int64
		Name    string
	}
	for {
		page, err := postgres.Query(ctx, j.db, pgx.RowToStructByPos[released],
			`SELECT content, name FROM mailbox.released WHERE box = $1 ORDER BY content, name LIMIT $2`, projections.BoxKey(box), domain.StepSize)
		if err != nil || len(page) == 0 {
			return err
		}
		for _, blob := range page {
			if err := handle(blob.Name); err != nil {
				return err
			}
		}
		last := page[len(page)-1]
		_, err = postgres.Query(ctx, j.db, scanID, `DELETE FROM mailbox.released WHERE box = $1 AND (content, name) <= ($2, $3) RETURNING content`,
			projections.BoxKey(box), last.Content, last.Name)
		if err != nil {
			return err
		}
	}
}
