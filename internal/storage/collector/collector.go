// Package collector deletes the payloads that nothing uses, while other nodes store equal ones.
//
// Equal payloads share one blob. A deposit pins the blob before it commits it, and lets go once the
// read model shows its event. The deleter locks the name against new pins, finds no pin, waits for
// the read model to catch up with the log, finds no use, and only then records a deletion and
// carries it out. A deposit that pins the name after that waits for the deletion to end. It waits on
// the record and not the lock, because Postgres can drop a lock while the blob store is still deleting.
package collector

import (
	"context"
	"embed"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/network/retry"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/storage/vault"
)

const (
	// connections are the collector's own, since a deleter holds one while it waits for other pools.
	connections = 8
	// stepTimeout bounds one pin or one deletion.
	stepTimeout = 8 * time.Second
	// deletionLifetime is how long a deletion whose outcome is unknown holds up deposits of that payload.
	deletionLifetime = 4 * stepTimeout
	// lockSpace keeps the locks on names apart from other advisory locks.
	lockSpace = 0x626c6f62
	pageSize  = 1000
)

//go:embed migrations/*.sql
var migrations embed.FS

// Uses is the read model, which knows the blobs that events name.
type Uses interface {
	// CatchUp returns once BlobInUse sees all that the log holds now.
	CatchUp(ctx context.Context) error
	BlobInUse(ctx context.Context, name string) (bool, error)
}

// Collector is safe for concurrent use. An outage of Postgres matches domain.ErrUnavailable.
type Collector struct {
	pool  *pgxpool.Pool
	vault *vault.Vault
	uses  Uses

	mu   sync.Mutex
	held map[Pin]struct{}
}

// Open returns a Collector on the database of a pool. The caller must close it.
func Open(ctx context.Context, like *pgxpool.Pool, v *vault.Vault, uses Uses) (*Collector, error) {
	if err := postgres.Migrate(ctx, like, "collector", migrations); err != nil {
		return nil, err
	}
	config := like.Config()
	config.MaxConns, config.MinConns = connections, 0
	pool, err := pgxpool.NewWithConfig(ctx, config)
	return &Collector{pool: pool, vault: v, uses: uses, held: map[Pin]struct{}{}}, err
}

// Close frees the connections.
func (c *Collector) Close() { c.pool.Close() }

// Run renews this process's pins, and at each interval collects what deposits left behind, until ctx ends.
// It collects nothing while allow fails.
func (c *Collector) Run(ctx context.Context, interval time.Duration, allow func(context.Context) error) {
	var renewing sync.WaitGroup
	defer renewing.Wait()
	renewing.Go(func() { every(ctx, renewInterval, c.renew) })
	every(ctx, interval, func(ctx context.Context) error { return c.collectLapsed(ctx, allow) })
}

func every(ctx context.Context, interval time.Duration, work func(context.Context) error) {
	for {
		if retry.Sleep(ctx, interval) != nil {
			return
		}
		if err := work(ctx); err != nil && ctx.Err() == nil {
			slog.WarnContext(ctx, "the collector of unused payloads failed", "retry", interval, "error", err)
		}
	}
}

// Collect durably deletes a blob unless it is used or pinned, and reports whether it did.
// A pinned blob is looked at again when the pin ends.
func (c *Collector) Collect(ctx context.Context, name string) (deleted bool, err error) {
	return c.ifUnused(ctx, name, false)
}

func (c *Collector) ifUnused(ctx context.Context, name string, dryRun bool) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	unused, deletion, err := c.recordDeletion(ctx, name, dryRun)
	if err == nil && deletion != 0 {
		err = c.delete(ctx, name, deletion)
	}
	return unused && err == nil, postgres.Classify("collect payload "+name, err)
}

// recordDeletion reports whether a blob is unpinned and unused, and unless dryRun records its deletion.
func (c *Collector) recordDeletion(ctx context.Context, name string, dryRun bool) (unused bool, deletion int64, err error) {
	err = pgx.BeginFunc(ctx, c.pool, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock($1, hashtext($2))`, lockSpace, name); err != nil {
			return err
		}
		var pinned, used bool
		err := tx.QueryRow(ctx, `SELECT EXISTS (SELECT FROM collector.pins WHERE name = $1 AND expires > now())`, name).Scan(&pinned)
		if err != nil || pinned {
			return err
		}
		if err := c.uses.CatchUp(ctx); err != nil {
			return err
		}
		if used, err = c.uses.BlobInUse(ctx, name); err != nil {
			return err
		}
		switch unused = !used; {
		case dryRun:
			return nil
		case used:
			_, err = tx.Exec(ctx, `DELETE FROM collector.pins WHERE name = $1`, name)
			return err
		}
		return tx.QueryRow(ctx, `INSERT INTO collector.deletions (name, expires) VALUES ($1, now() + $2::interval) RETURNING id`,
			name, deletionLifetime).Scan(&deletion)
	})
	return unused, deletion, err
}

// delete drops the lapsed pins only with the blob, so that a deletion that fails is tried again.
func (c *Collector) delete(ctx context.Context, name string, deletion int64) error {
	if err := c.vault.Delete(ctx, name); err != nil {
		return err
	}
	_, err := c.pool.Exec(ctx, `WITH lapsed AS (DELETE FROM collector.pins WHERE name = $1 AND expires <= now())
		DELETE FROM collector.deletions WHERE name = $1 AND (id = $2 OR expires <= now())`, name, deletion)
	return err
}

// collectLapsed looks only at blobs that this store's own deposits pinned. So its cost follows the
// deposits, and a node that was given another store's blobs by mistake leaves them alone.
func (c *Collector) collectLapsed(ctx context.Context, allow func(context.Context) error) error {
	for after := ""; ; {
		rows, _ := c.pool.Query(ctx, `SELECT DISTINCT name FROM collector.pins WHERE name > $1 AND expires <= now() ORDER BY name LIMIT $2`, after, pageSize)
		names, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil || len(names) == 0 {
			return postgres.Classify("list the pins that have ended", err)
		}
		if err := allow(ctx); errors.Is(err, domain.ErrRemovalsPaused) {
			return nil // the pause has an alert of its own
		} else if err != nil {
			return err
		}
		for _, after = range names {
			if _, err := c.Collect(ctx, after); err != nil {
				return err
			}
		}
	}
}

// Scan applies the rule of Collect to every payload in the vault, and reports each that it deletes.
// With dryRun it reports the same ones and deletes none.
func (c *Collector) Scan(ctx context.Context, dryRun bool, report func(vault.Info)) error {
	for payload, err := range c.vault.List(ctx) {
		if err != nil {
			return err
		}
		used, err := c.uses.BlobInUse(ctx, payload.Name)
		if err != nil {
			return err
		}
		if used {
			continue
		}
		unused, err := c.ifUnused(ctx, payload.Name, dryRun)
		if err != nil {
			return err
		}
		if unused {
			report(payload)
		}
	}
	return nil
}
