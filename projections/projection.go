// Package projections keeps read models in step with the event log. The packages below it
// are the things derived from the log.
//
// Every node runs every projection. A batch's rows and its checkpoint commit in one transaction,
// which fails if another node got there first. So each event is applied once, and when a node
// dies there is no leader to replace.
package projections

import (
	"context"
	"crypto/sha256"
	"embed"
	"errors"
	"io/fs"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/postgres"
)

// Projection derives one read model.
type Projection interface {
	// Name is also the Postgres schema that holds all of the read model.
	Name() string
	// Migrations has a folder of that name, whose files create the schema's contents.
	Migrations() fs.FS
	// Project queues the statements that apply records, which may be of any stream, and returns how many
	// it took: the first at least, and all unless they would make too large a transaction.
	// It is called again after an error, so it must change nothing itself.
	Project(ctx context.Context, records []eventlog.Record, batch *pgx.Batch) (taken int, err error)
}

// Paced is a Projection that no write waits for. It rests between batches, so that they are
// few and large, unless it is far behind or a reader is waiting for it.
type Paced interface {
	Projection
	Rest() time.Duration
}

// Derived is a Projection that reads another's read model, and so never runs ahead of it.
type Derived interface {
	Projection
	// Source is the name of that other one.
	Source() string
}

// BoxKey stands for a box in the tables of every read model. It is short, and follows
// from the ID alone, so that a projection never has to look it up.
func BoxKey(box domain.MCDataID) [16]byte {
	sum := sha256.Sum256([]byte(box.String()))
	return [16]byte(sum[:])
}

//go:embed migrations/*.sql
var migrations embed.FS

func migrate(ctx context.Context, pool *pgxpool.Pool, p Projection) error {
	if err := postgres.Migrate(ctx, pool, "projections", migrations); err != nil {
		return err
	}
	if err := postgres.Migrate(ctx, pool, p.Name(), p.Migrations()); err != nil {
		return err
	}
	_, err := pool.Exec(ctx, `INSERT INTO projections.checkpoints (name) VALUES ($1) ON CONFLICT DO NOTHING`, p.Name())
	return err
}

// inUseLock is an advisory lock that every connection of a NewPool shares, and that Drop needs for itself.
const inUseLock int64 = 0x6d63_7374_6f72_6501

// Drop removes read models, so that the next Runner builds them from the start of the log, whose
// head the caller gives. It refuses while a node uses them, and if an empty log is to replace them.
func Drop(ctx context.Context, pool *pgxpool.Pool, head eventlog.Position, projections ...Projection) error {
	if err := postgres.Migrate(ctx, pool, "projections", migrations); err != nil {
		return err
	}
	return pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error {
		var batch pgx.Batch
		// A node that has just stopped may take a moment to lose its connections.
		batch.Queue(`SET LOCAL lock_timeout = '2s'`)
		batch.Queue(`SELECT pg_advisory_xact_lock($1)`, inUseLock)
		batch.Queue(`SET LOCAL lock_timeout = DEFAULT`)
		batch.Queue(`SELECT EXISTS (SELECT FROM projections.checkpoints WHERE position > 0)`).QueryRow(func(row pgx.Row) error {
			var built bool
			if err := row.Scan(&built); err != nil || !built || head > 0 {
				return err
			}
			return errors.New("the event log is empty and the read models are not: give the same --eventstore as the server has")
		})
		for _, p := range projections {
			batch.Queue(`DROP SCHEMA IF EXISTS ` + pgx.Identifier{p.Name()}.Sanitize() + ` CASCADE`)
			batch.Queue(`DELETE FROM projections.checkpoints WHERE name = $1`, p.Name())
		}
		err := tx.SendBatch(ctx, &batch).Close()
		if hasCode(err, lockNotAvailable) {
			return errors.New("a running mcstore uses the read models: stop every node first")
		}
		return err
	})
}

// NewPool returns a pool on the same database for the statements of read models. All of them
// follow indexes, so the pool plans each once and never trusts statistics that call a table
// small: it may be large before they are next gathered.
func NewPool(ctx context.Context, like *pgxpool.Pool, size int32) (*pgxpool.Pool, error) {
	return newPool(ctx, like, 0, size)
}

func newPool(ctx context.Context, like *pgxpool.Pool, kept, size int32) (*pgxpool.Pool, error) {
	config := like.Config()
	config.MaxConns, config.MinConns = size, kept
	inherited := config.AfterConnect
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		if inherited != nil {
			if err := inherited(ctx, conn); err != nil {
				return err
			}
		}
		_, err := conn.Exec(ctx, `SET plan_cache_mode = force_generic_plan;
			SET enable_seqscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off;
			SET max_parallel_workers_per_gather = 0;
			SELECT pg_advisory_lock_shared(`+strconv.FormatInt(inUseLock, 10)+`)`)
		return err
	}
	return pgxpool.NewWithConfig(ctx, config)
}
