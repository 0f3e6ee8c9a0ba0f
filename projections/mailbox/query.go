package mailbox

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/postgres"
)

// queryTimeout turns a database that has gone silent into a prompt refusal.
const queryTimeout = 8 * time.Second

// database is what every way into the read model has. The pool is from projections.NewPool.
type database struct {
	pool *pgxpool.Pool
	db   postgres.DB
}

func newDatabase(pool *pgxpool.Pool) database {
	return database{pool, postgres.DB{Querier: pool, Timeout: queryTimeout, Action: "read the mailbox"}}
}

// queryOne is postgres.Query for a statement that gives one row, or else the error missing.
func queryOne[T any](ctx context.Context, db postgres.DB, missing error, scan pgx.RowToFunc[T], sql string, args ...any) (T, error) {
	results, err := postgres.Query(ctx, db, scan, sql, args...)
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
