package mailbox

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// queryTimeout turns a database that has gone silent into a prompt refusal.
const queryTimeout = 8 * time.Second

// database is what every way into the read model has. The pool is from projections.NewPool.
type database struct{ pool *pgxpool.Pool }

func (d database) connections() *pgxpool.Pool { return d.pool }

type connected interface{ connections() *pgxpool.Pool }

// query runs one statement and gathers its rows.
func query[T any](ctx context.Context, db connected, scan pgx.RowToFunc[T], sql string, args ...any) ([]T, error) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	rows, _ := db.connections().Query(ctx, sql, args...) // the error comes with the rows
	results, err := pgx.CollectRows(rows, scan)
	return results, failure("read the mailbox", err)
}

// queryOne is query for a statement that gives one row, or else the error missing.
func queryOne[T any](ctx context.Context, db connected, missing error, scan pgx.RowToFunc[T], sql string, args ...any) (T, error) {
	results, err := query(ctx, db, scan, sql, args...)
	if err == nil && len(results) > 0 {
		return results[0], nil
	}
	var zero T
	return zero, cmp.Or(err, missing)
}

func int64s[T ~int64](ids []T) []int64 {
	plain := make([]int64, len(ids))
	for i, id := range ids {
		plain[i] = int64(id)
	}
	return plain
}

var scanID = pgx.RowTo[int64]
