// Package pglog keeps the event log in the Postgres schema "log".
//
// One group of appends commits at a time, across all processes. That makes positions dense and
// equal to commit order, and shares one fsync among all the appends that were waiting.
package pglog

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/postgres"
)

// callTimeout is how long Postgres may take over one call before it counts as unavailable.
const callTimeout = 5 * time.Second

//go:embed migrations/*.sql
var migrations embed.FS

// Log is an eventlog.Log in Postgres. Any number of processes may open the same database.
type Log struct {
	pool   *pgxpool.Pool
	writer *pgxpool.Pool // its own, so that commits never queue behind queries
	queue  *queue
	tail   *tail

	// For CheckWritable.
	lastCommit atomic.Pointer[time.Time]
	rehearsed  atomic.Bool // no commit has failed since the last rehearsal

	unannounced chan struct{} // holds a token while other processes have a commit to hear of
	closed      <-chan struct{}
	stop        context.CancelFunc
	workers     sync.WaitGroup
}

var _ eventlog.Log = (*Log)(nil)

// Open creates or upgrades the log's tables. The pool stays the caller's, and must outlive the log.
func Open(ctx context.Context, pool *pgxpool.Pool) (*Log, error) {
	if err := postgres.Migrate(ctx, pool, "log", migrations); err != nil {
		return nil, fmt.Errorf("open the event log: %w", err)
	}
	life, stop := context.WithCancel(context.WithoutCancel(ctx))
	writer, err := pgxpool.NewWithConfig(life, writerConfig(pool))
	if err != nil {
		stop()
		return nil, fmt.Errorf("open the event log: %w", err)
	}
	l := &Log{
		pool: pool, writer: writer, queue: newQueue(), tail: newTail(),
		unannounced: make(chan struct{}, 1), closed: life.Done(), stop: stop,
	}
	if _, err := l.Head(ctx); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	for _, work := range []func(context.Context){l.commitGroups, l.announce, l.listen, l.poll} {
		l.workers.Go(func() { work(life) })
	}
	return l, nil
}

func writerConfig(pool *pgxpool.Pool) *pgxpool.Config {
	config := pool.Config()
	// One is in use. The rest is room for stalled ones, which take a while to close.
	config.MaxConns, config.MinConns, config.MinIdleConns = 4, 0, 0
	settings := config.ConnConfig.RuntimeParams
	// Each statement after the lock must see what the lock's last holder committed.
	settings["default_transaction_isolation"] = "read committed"
	// Plans are made once, perhaps while the table is empty, and must suit it at any size.
	settings["plan_cache_mode"] = "force_generic_plan"
	settings["enable_seqscan"] = "off"
	settings["enable_bitmapscan"] = "off"
	settings["jit"] = "off"
	// A call that was given up must not stay in line for the lock.
	settings["lock_timeout"] = strconv.FormatInt(callTimeout.Milliseconds(), 10)
	return config
}

// Close fails the appends that are waiting, and ends every Follow. It leaves the pool open.
func (l *Log) Close() error {
	l.stop()
	l.workers.Wait()
	l.writer.Close()
	return nil
}

// usable returns the reason, if there is one, not to start a call.
func (l *Log) usable(ctx context.Context) error {
	select {
	case <-l.closed:
		return eventlog.ErrClosed
	default:
		return ctx.Err()
	}
}

// classify marks every error as ErrUnavailable but a plain refusal, after which nothing was written.
func classify(action string, err error) error {
	var refusal *pgconn.PgError
	if errors.As(err, &refusal) && !postgres.Unavailable(err) {
		return fmt.Errorf("%s in Postgres: %w", action, err)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		// Not wrapped, as the deadline is ours and the caller would take it for its own.
		return fmt.Errorf("%w: %s: Postgres gave no answer in %s", eventlog.ErrUnavailable, action, callTimeout)
	}
	return fmt.Errorf("%w: %s in Postgres: %w", eventlog.ErrUnavailable, action, err)
}
