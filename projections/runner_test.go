package projections_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/pglog"
	"mcstore.example/mcstore/internal/testkit/logtest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// tally adds a row for each event, so that an event applied twice or never shows.
type tally struct{ broken atomic.Bool }

func (*tally) Name() string { return "tally" }

func (*tally) Migrations() fs.FS {
	return fstest.MapFS{"migrations/001_tally.sql": {Data: []byte("-- +goose Up\nCREATE TABLE tally.seen (position bigint);")}}
}

func (p *tally) Project(_ context.Context, records []eventlog.Record, batch *pgx.Batch) (int, error) {
	for _, r := range records {
		batch.Queue(`INSERT INTO tally.seen VALUES ($1)`, int64(r.Position))
	}
	if p.broken.Load() {
		batch.Queue(`SELECT 1 / 0`)
	}
	return len(records), nil
}

type sleepyTally struct{ tally }

func (*sleepyTally) Rest() time.Duration { return time.Hour }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openLog(t *testing.T, pool *pgxpool.Pool) eventlog.Log {
	log, err := pglog.Open(t.Context(), pool)
	check(t, err)
	t.Cleanup(func() { check(t, log.Close()) })
	return log
}

// start returns a runner with a pool of its own, and the means to stop both.
func start(t *testing.T, log eventlog.Log, like *pgxpool.Pool, p projections.Projection) (*projections.Runner, func()) {
	pool, err := projections.NewPool(t.Context(), like, 2)
	check(t, err)
	runner, err := projections.Start(t.Context(), log, pool, p)
	check(t, err)
	stop := sync.OnceFunc(func() {
		check(t, runner.Close())
		pool.Close()
	})
	t.Cleanup(stop)
	return runner, stop
}

func wantTally(t *testing.T, runner *projections.Runner, pool *pgxpool.Pool, want int) {
	t.Helper()
	storetest.Eventually(t, "the read model is current", func() bool { return runner.Current(t.Context(), "tally") == nil })
	var rows, distinct int
	check(t, pool.QueryRow(t.Context(), `SELECT count(*), count(DISTINCT position) FROM tally.seen`).Scan(&rows, &distinct))
	if rows != want || distinct != want {
		t.Errorf("got %d rows for %d events, want %d of each", rows, distinct, want)
	}
}

func TestRacingNodesApplyEachEventOnce(t *testing.T) {
	pool := pgtest.Pool(t)
	const nodes, appends = 3, 40
	var runners [nodes]*projections.Runner
	var writing sync.WaitGroup
	for i := range nodes {
		log := openLog(t, pool)
		runners[i], _ = start(t, log, pool, &tally{})
		writing.Go(func() {
			for n := range uint64(appends) {
				logtest.Write(t, log, fmt.Sprint("stream", i), 2*n, 10, 10)
			}
		})
	}
	writing.Wait()
	for _, runner := range runners {
		wantTally(t, runner, pool, nodes*appends*2)
	}
}

func TestAFailedBatchLeavesNothingAndIsRetried(t *testing.T) {
	pool, p := pgtest.Pool(t), &tally{}
	log := openLog(t, pool)
	runner, _ := start(t, log, pool, p)
	p.broken.Store(true)
	logtest.Write(t, log, "stream", 0, 10, 10)
	storetest.Eventually(t, "the failure is reported", func() bool { return runner.Healthy() != nil })

	p.broken.Store(false)
	wantTally(t, runner, pool, 2)
	storetest.Eventually(t, "it is healthy again", func() bool { return runner.Healthy() == nil })
}

func TestAReaderWakesAPacedProjection(t *testing.T) {
	pool := pgtest.Pool(t)
	log := openLog(t, pool)
	runner, _ := start(t, log, pool, &sleepyTally{})
	for n := range 4 {
		logtest.Write(t, log, "stream", uint64(n), 10)
		wantTally(t, runner, pool, n+1)
	}
}

func TestAReadModelBelongsToOneHistory(t *testing.T) {
	pool := pgtest.Pool(t)
	log, other := openLog(t, pool), openLog(t, pgtest.Pool(t))
	logtest.Write(t, log, "stream", 0, 10)
	logtest.Write(t, other, "stream", 0, 10, 10)
	runner, stop := start(t, log, pool, &tally{})
	wantTally(t, runner, pool, 1)
	if err := projections.Drop(t.Context(), pool, 1, &tally{}); err == nil || !strings.Contains(err.Error(), "stop every node") {
		t.Errorf("dropping a read model in use: got %v, want a refusal", err)
	}
	stop()

	if _, err := projections.Start(t.Context(), other, pool, &tally{}); !errors.Is(err, projections.ErrOtherHistory) {
		t.Errorf("starting on another log: got %v, want %v", err, projections.ErrOtherHistory)
	}
	if err := projections.Drop(t.Context(), pool, 0, &tally{}); err == nil || !strings.Contains(err.Error(), "log is empty") {
		t.Errorf("dropping a read model for an empty log: got %v, want a refusal", err)
	}
	check(t, projections.Drop(t.Context(), pool, 2, &tally{}))
	runner, _ = start(t, other, pool, &tally{})
	wantTally(t, runner, pool, 2)
}
