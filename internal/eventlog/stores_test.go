package eventlog_test

import (
	"context"
	"errors"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/esdb"
	"mcstore.example/mcstore/internal/eventlog/pglog"
	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/logtest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// store is an empty store that the contract runs on.
type store struct {
	// open returns a new Log on the store, as another process would have.
	open func() eventlog.Log
	// holdCommit, unless nil, runs start and returns once the append to the stream "slow" that
	// it began is stuck just short of its commit.
	holdCommit func(start func()) (release func())
}

func TestContractOnPostgres(t *testing.T) {
	runContract(t, func(t *testing.T) store {
		pool := pgtest.Pool(t)
		return store{
			open: func() eventlog.Log {
				log, err := pglog.Open(t.Context(), pool)
				return closeAtEnd(t, log, err)
			},
			holdCommit: func(start func()) func() { return holdInPostgres(t, pool, start) },
		}
	})
}

func TestContractOnEventStoreDouble(t *testing.T) {
	runContract(t, func(t *testing.T) store {
		double := esdbdouble.Start(t)
		s := eventStore(t, double.URL())
		s.holdCommit = func(start func()) func() {
			held, release := double.HoldNextAppend()
			start()
			<-held
			return release
		}
		return s
	})
}

// This is how the contract runs on a real server: all its tests share one, each under its own prefix.
func TestContractOnSharedClusterDouble(t *testing.T) {
	runOnSharedServer(t, esdbdouble.StartCluster(t).URL())
}

func TestContractOnRealEventStore(t *testing.T) { runOnSharedServer(t, logtest.EventStoreURL(t)) }

func runOnSharedServer(t *testing.T, url string) {
	logtest.Eventually(t, "the server has elected a leader", func() bool {
		log, err := esdb.Open(t.Context(), url)
		if errors.Is(err, eventlog.ErrUnavailable) {
			return false
		}
		check(t, err)
		return log.Close() == nil
	})
	runContract(t, func(t *testing.T) store { return eventStore(t, logtest.Isolate(url)) })
}

func eventStore(t *testing.T, url string) store {
	return store{open: func() eventlog.Log {
		log, err := esdb.Open(t.Context(), url+"&defaultDeadline=60000")
		return closeAtEnd(t, log, err)
	}}
}

// holdInPostgres stops the commit itself, when the rows and their positions are already written.
func holdInPostgres(t *testing.T, pool *pgxpool.Pool, start func()) (release func()) {
	_, err := pool.Exec(t.Context(), `
		CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS
			$$ BEGIN PERFORM pg_advisory_xact_lock(42); RETURN NULL; END $$;
		CREATE CONSTRAINT TRIGGER hold AFTER INSERT ON log.events INITIALLY DEFERRED
			FOR EACH ROW WHEN (NEW.stream = 'slow') EXECUTE FUNCTION hold()`)
	check(t, err)
	tx, err := pool.Begin(t.Context())
	check(t, err)
	release = func() { _ = tx.Rollback(context.Background()) }
	t.Cleanup(release)
	_, err = tx.Exec(t.Context(), `SELECT pg_advisory_xact_lock(42)`)
	check(t, err)
	start()
	logtest.Eventually(t, "the commit is held", func() (held bool) {
		check(t, tx.QueryRow(t.Context(), `
			SELECT EXISTS (SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid)))`).Scan(&held))
		return held
	})
	return release
}

func closeAtEnd(t *testing.T, log eventlog.Log, openErr error) eventlog.Log {
	t.Helper()
	check(t, openErr)
	t.Cleanup(func() { check(t, log.Close()) })
	return log
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
