package mailbox

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"
)

// query runs one statement and gathers its rows.
func query[T any](ctx context.Context, r *Reader, scan pgx.RowToFunc[T], sql string, args ...any) ([]T, error) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	rows, _ := r.pool.Query(ctx, sql, args...) // the error comes with the rows
	results, err := pgx.CollectRows(rows, scan)
	return results, failure("read the mailbox", err)
}

// queryOne is query for a statement that gives one row, or else the error missing.
func queryOne[T any](ctx context.Context, r *Reader, missing error, scan pgx.RowToFunc[T], sql string, args ...any) (T, error) {
	results, err := query(ctx, r, scan, sql, args...)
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
