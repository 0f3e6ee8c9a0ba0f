// Package identity makes sure that a store's event log, blob store and database belong together,
// and that none of them is an older copy (guarantee 9).
//
// The database names the blob store by an id that is derived from its root secret. The blob store
// names the log by a mark: one of its recent events. A store that has neither yet is judged by
// whether its keys open its events.
package identity

import (
	"context"
	"embed"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
)

const acceptOlder = "Put the newer one back. If it is lost for good, `mcstore rebuild --accept-older-copy` goes on without it"

var (
	// ErrNoLog means that the blob store has a history and the log has none.
	ErrNoLog = errors.New("the event log of this store is missing: the blob store belongs to one that is not here. " +
		"Check that its volume is mounted, and that --data, --postgres and --eventstore are the store's own")
	// ErrNoBlobs means that the log or the database has a history, and the blob store has no keys.
	ErrNoBlobs = errors.New("--blobs: the keys of this store are not there; check that their volume is mounted, and name the blob store that belongs to its event log")
	// ErrForeign means that the parts are of different stores.
	ErrForeign = errors.New("the parts do not belong together; check --data, --postgres, --eventstore and --blobs")

	// ErrOlder means that the parts are of one store, but one of them has lost its newest changes.
	ErrOlder = errors.New("a part of the store is an older copy")
	// ErrLogEmptied is ErrNoLog beside the store's own database, whose read models can show what is gone.
	ErrLogEmptied = fmt.Errorf("%w", ErrNoLog)
	// ErrNoContentKeys means that the blob store is the right one, and has lost the keys of all boxes.
	ErrNoContentKeys = errors.New("the keys of the boxes are missing from the blob store: put its folder " + keys.ContentPrefix + " back, or restore a backup")
)

//go:embed migrations/*.sql
var migrations embed.FS

// Parts are what has to belong together.
type Parts struct {
	Pool  *pgxpool.Pool
	Log   eventlog.Log
	Blobs blobs.Store
	Keys  *keys.Ring
}

// binding is the database's row. The zero binding is none.
type binding struct {
	ID         uuid.UUID
	Generation int64
}

// readBinding creates nothing, since the database may be the wrong one.
func readBinding(ctx context.Context, pool *pgxpool.Pool) (b binding, err error) {
	var exists bool
	if err = pool.QueryRow(ctx, `SELECT to_regclass('identity.store') IS NOT NULL`).Scan(&exists); exists {
		err = pool.QueryRow(ctx, `SELECT id, generation FROM identity.store`).Scan(&b.ID, &b.Generation)
	}
	if err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return b, fmt.Errorf("read which store the database belongs to: %w", err)
	}
	return b, nil
}

// Bound reports whether a database belongs to some store.
func Bound(ctx context.Context, pool *pgxpool.Pool) (bool, error) {
	b, err := readBinding(ctx, pool)
	return b != binding{}, err
}

// Unbind frees a database that holds no history for another store.
func Unbind(ctx context.Context, pool *pgxpool.Pool) error {
	_, err := pool.Exec(ctx, `DROP SCHEMA IF EXISTS identity CASCADE`)
	return err
}

func (p Parts) id() uuid.UUID { return uuid.UUID(p.Keys.Derive("store id")) }

var errForeignDatabase = fmt.Errorf("the database is another store's than the blob store: %w", ErrForeign)

// Bind gives the database of parts that have passed Check to their store, if it has none.
func (p Parts) Bind(ctx context.Context) error {
	if err := postgres.Migrate(ctx, p.Pool, "identity", migrations); err != nil {
		return err
	}
	if _, err := p.Pool.Exec(ctx, `INSERT INTO identity.store (id) VALUES ($1) ON CONFLICT DO NOTHING`, p.id()); err != nil {
		return fmt.Errorf("note which store the database belongs to: %w", err)
	}
	b, err := readBinding(ctx, p.Pool)
	if err == nil && b.ID != p.id() { // a node with other blobs started at the same moment
		return errForeignDatabase
	}
	return err
}

// Check changes nothing, and nodes may be running. ErrOlder, ErrLogEmptied and ErrNoContentKeys are
// damage to one store; any other error means that the parts must not be used together at all.
func (p Parts) Check(ctx context.Context) error {
	// A running node writes the log, then the mark, then the generation, so they are read in reverse.
	before, err := readBinding(ctx, p.Pool)
	if err != nil {
		return err
	}
	if before != (binding{}) && before.ID != p.id() {
		return errForeignDatabase
	}
	mark, err := p.readMark(ctx)
	if err != nil {
		return err
	}
	inLog, err := mark.isIn(ctx, p.Log)
	if err != nil {
		return err
	}
	if !inLog {
		if err := p.checkByContent(ctx, mark); err != nil {
			return err
		}
	}
	switch {
	case !inLog && mark.Event != uuid.Nil:
		return mark.errLogIsOlder()
	case mark.Generation < before.Generation:
		return fmt.Errorf("%w: the blob store lacks its latest changes, so it may lack keys and files. %s", ErrOlder, acceptOlder)
	}
	return p.checkContentKeys(ctx)
}
