package mailbox

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// WorkingState implements projections.Annotated. Even which fetches are pending can differ from a rebuild,
// since a read model that format 1 wrote has none for objects that were deleted.
func (*Projection) WorkingState() []string {
	return []string{"fetches", "retention.finished", "released", "prepared"}
}

// EachRevision visits every box that the read model knows, with the last revision that it has applied.
func EachRevision(ctx context.Context, pool *pgxpool.Pool, visit func(box string, revision uint64) error) error {
	const pageSize = 1000
	type box struct {
		ID       string
		Revision uint64
	}
	for after := ""; ; {
		rows, _ := pool.Query(ctx, `SELECT id, revision FROM mailbox.boxes WHERE id COLLATE "C" > $1 ORDER BY id COLLATE "C" LIMIT $2`, after, pageSize)
		page, err := pgx.CollectRows(rows, pgx.RowToStructByPos[box])
		if err != nil {
			return fmt.Errorf("list the boxes: %w", err)
		}
		for _, b := range page {
			if err := visit(b.ID, b.Revision); err != nil {
				return err
			}
			after = b.ID
		}
		if len(page) < pageSize {
			return nil
		}
	}
}
