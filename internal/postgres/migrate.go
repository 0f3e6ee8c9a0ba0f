package postgres

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"

	"mcstore.example/mcstore/internal/network/retry"
)

const (
	versionTable = "schema_version"

	// migrationLock ("mcstore" in ASCII) is one advisory lock for all schemas,
	// because their migrations may create the same extension.
	migrationLock      = 0x6d6373746f7265
	migrationLockRetry = 25 * time.Millisecond

	undefinedTable = "42P01"
)

// ErrNewerSchema means that a later release has migrated the database.
var ErrNewerSchema = errors.New("the database was written by a newer mcstore")

// Migrate creates the schema and applies the goose migrations (migrations/*.sql
// in files) that it lacks. They must qualify the names that they
// create. The version is kept inside the schema, so dropping the schema resets
// the component. Several nodes may call Migrate at once.
func Migrate(ctx context.Context, pool *pgxpool.Pool, schema string, files fs.FS) error {
	if err := migrate(ctx, pool, schema, files); err != nil {
		return fmt.Errorf("migrate schema %s: %w", schema, err)
	}
	return nil
}

func migrate(ctx context.Context, pool *pgxpool.Pool, schema string, files fs.FS) error {
	migrations, err := fs.Sub(files, "migrations")
	if err != nil {
		return err
	}
	db := stdlib.OpenDBFromPool(pool)
	defer db.Close()
	provider, err := goose.NewProvider(goose.DialectPostgres, db, migrations,
		goose.WithTableName(schema+"."+versionTable), goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	sources := provider.ListSources()
	latest := sources[len(sources)-1].Version
	if done, err := upToDate(ctx, pool, schema, latest); done || err != nil {
		return err
	}

	lock, err := connectAlone(ctx, pool)
	if err != nil {
		return err
	}
	defer hangUp(ctx, lock.PgConn())
	if err := takeMigrationLock(ctx, lock); err != nil {
		return fmt.Errorf("wait for another node's migration: %w", err)
	}
	if done, err := upToDate(ctx, pool, schema, latest); done || err != nil {
		return err
	}
	if _, err := pool.Exec(ctx, "CREATE SCHEMA IF NOT EXISTS "+pgx.Identifier{schema}.Sanitize()); err != nil {
		return err
	}
	_, err = provider.Up(ctx)
	return err
}

func upToDate(ctx context.Context, pool *pgxpool.Pool, schema string, latest int64) (bool, error) {
	var version int64
	query := "SELECT coalesce(max(version_id), 0) FROM " + pgx.Identifier{schema, versionTable}.Sanitize()
	err := pool.QueryRow(ctx, query, pgx.QueryExecModeSimpleProtocol).Scan(&version)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Code == undefinedTable {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	if version > latest {
		return false, fmt.Errorf("%w: it is at version %d and this release knows only %d; run the newer release", ErrNewerSchema, version, latest)
	}
	return version == latest, nil
}

// takeMigrationLock polls, because a statement that waited for the lock would
// deadlock with a migration that builds an index concurrently.
func takeMigrationLock(ctx context.Context, conn *pgx.Conn) error {
	for {
		var taken bool
		if err := conn.QueryRow(ctx, "SELECT pg_try_advisory_lock($1)", int64(migrationLock)).Scan(&taken); taken || err != nil {
			return err
		}
		if retry.Sleep(ctx, migrationLockRetry) != nil {
			return ctx.Err()
		}
	}
}
