package postgres

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// Querier is a pool, a connection or a transaction.
type Querier interface {
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
}

// Collect runs one statement and gathers its rows.
func Collect[T any](ctx context.Context, db Querier, scan pgx.RowToFunc[T], sql string, args ...any) ([]T, error) {
	rows, _ := db.Query(ctx, sql, args...) // the rows carry the error
	return pgx.CollectRows(rows, scan)
}

// DB is a Querier as one component uses it.
type DB struct {
	Querier
	// Timeout turns a database that has gone silent into a prompt refusal.
	Timeout time.Duration
	// Action names the component's work in errors, as "read the mailbox".
	Action string
}

// Query is Collect within a DB's timeout, with the error classified.
func Query[T any](ctx context.Context, db DB, scan pgx.RowToFunc[T], sql string, args ...any) ([]T, error) {
	ctx, cancel := context.WithTimeout(ctx, db.Timeout)
	defer cancel()
	found, err := Collect(ctx, db.Querier, scan, sql, args...)
	return found, Classify(db.Action, err)
}
