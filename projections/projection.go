// Package projections keeps read models in step with the event log. The packages below it
// are the things derived from the log.
//
// Every node runs every projection. A batch's rows and its checkpoint commit in one transaction,
// which fails if another node got there first. So each event is applied once, and when a node
// dies there is no leader to replace.
package projections

import (
	"context"
	"embed"
	"fmt"
	"io/fs"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/postgres"
)

// Projection derives one read model.
type Projection interface {
	// Name is also the Postgres schema that holds all of the read model.
	Name() string
	// Migrations creates the schema's contents.
	Migrations() fs.FS
	// Project queues the statements that apply records, which may be of any stream.
	// It is called again after an error, so it must change nothing itself.
	Project(ctx context.Context, records []eventlog.Record, batch *pgx.Batch) error
}

//go:embed migrations/*.sql
var migrations embed.FS

// MigrationsIn is the folder "migrations" of an embedded file system.
func MigrationsIn(files embed.FS) fs.FS {
	sub, _ := fs.Sub(files, "migrations") // fails only for a malformed name
	return sub
}

func migrate(ctx context.Context, pool *pgxpool.Pool, p Projection) error {
	if err := postgres.Migrate(ctx, pool, "projections", MigrationsIn(migrations)); err != nil {
		return err
	}
	if err := postgres.Migrate(ctx, pool, p.Name(), p.Migrations()); err != nil {
		return err
	}
	_, err := pool.Exec(ctx, `INSERT INTO projections.checkpoints (name) VALUES ($1) ON CONFLICT DO NOTHING`, p.Name())
	return err
}

// Drop removes read models, so that the next Runner builds them from the start of the log.
// No Runner may be using them.
func Drop(ctx context.Context, pool *pgxpool.Pool, projections ...Projection) error {
	if err := postgres.Migrate(ctx, pool, "projections", MigrationsIn(migrations)); err != nil {
		return err
	}
	var batch pgx.Batch
	for _, p := range projections {
		batch.Queue(`DROP SCHEMA IF EXISTS ` + pgx.Identifier{p.Name()}.Sanitize() + ` CASCADE`)
		batch.Queue(`DELETE FROM projections.checkpoints WHERE name = $1`, p.Name())
	}
	if err := pool.SendBatch(ctx, &batch).Close(); err != nil {
		return fmt.Errorf("drop the read models: %w", err)
	}
	return nil
}

// NewPool returns a pool on the same database for the statements of read models. All of them
// follow indexes, so the pool plans each once and never trusts statistics that call a table
// small: it may be large before they are next gathered.
func NewPool(ctx context.Context, like *pgxpool.Pool, size int32) (*pgxpool.Pool, error) {
	config := like.Config()
	config.MaxConns, config.MinConns = size, 0
	inherited := config.AfterConnect
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		if inherited != nil {
			if err := inherited(ctx, conn); err != nil {
				return err
			}
		}
		_, err := conn.Exec(ctx, `SET plan_cache_mode = force_generic_plan;
			SET enable_seqscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off;
			SET max_parallel_workers_per_gather = 0`)
		return err
	}
	return pgxpool.NewWithConfig(ctx, config)
}
