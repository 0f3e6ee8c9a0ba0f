package pglog_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/pglog"
	"mcstore.example/mcstore/internal/testkit/logtest"
	"mcstore.example/mcstore/internal/testkit/logtest/flakynet"
	"mcstore.example/mcstore/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func open(t *testing.T, pool *pgxpool.Pool) *pglog.Log {
	t.Helper()
	log, err := pglog.Open(t.Context(), pool)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = log.Close() })
	return log
}

func newPool(t *testing.T, config *pgxpool.Config) *pgxpool.Pool {
	t.Helper()
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	return pool
}

// openOverLink opens a log on the pool's database through a link that the test can break.
func openOverLink(t *testing.T, pool *pgxpool.Pool) (*pglog.Log, *flakynet.Link) {
	config := pool.Config()
	network, address := pgconn.NetworkAddress(config.ConnConfig.Host, config.ConnConfig.Port)
	link := flakynet.Start(t, network, address)
	config.ConnConfig.DialFunc = func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "tcp", link.Addr().String())
	}
	log := open(t, newPool(t, config))
	t.Cleanup(link.Up)
	return log, link
}

func exec(t *testing.T, pool *pgxpool.Pool, sql string) {
	t.Helper()
	if _, err := pool.Exec(t.Context(), sql); err != nil {
		t.Fatal(err)
	}
}

func TestOutages(t *testing.T) {
	t.Parallel()
	for name, begin := range map[string]func(*flakynet.Link){"down": (*flakynet.Link).Down, "stalled": (*flakynet.Link).Stall} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			log, link := openOverLink(t, pgtest.Pool(t))
			logtest.SurvivesOutage(t, log, func() { begin(link) }, link.Up)
		})
	}
}

func TestAWriterThatLosesItsReplyBlocksNobodyAndWritesOnce(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t)
	healthy := open(t, pool)
	cutOff, link := openOverLink(t, pool)
	follower := logtest.Follow(t, healthy, 0)

	// An idle connection is pinged before use. If the stall catches that ping, nothing is sent: try again.
	var (
		events   = logtest.Events(2, 10)
		revision uint64
		failure  = make(chan error, 1)
	)
	for committed := false; !committed; {
		link.Up()
		logtest.Write(t, cutOff, "warm", revision, 1)
		revision++
		link.StallReplies()
		go func() { _, err := cutOff.Append(t.Context(), "a", 0, events); failure <- err }()
		logtest.Eventually(t, "the append commits or fails", func() bool {
			last, _ := healthy.Last(t.Context(), "a")
			committed = last.Revision == 2
			return committed || len(failure) > 0
		})
		if !committed {
			t.Log("nothing was sent:", <-failure)
		}
	}
	next := logtest.Write(t, healthy, "a", 2, 10)
	link.Down()
	if err := <-failure; !errors.Is(err, eventlog.ErrUnavailable) {
		t.Errorf("Append with its reply lost = %v; want ErrUnavailable", err)
	}
	link.Up()
	position, err := logtest.Append(t, cutOff, "a", 0, events)
	if err != nil {
		t.Fatal(err)
	}
	logtest.Equal(t, follower.Await(int(revision) + 3)[revision:], append(logtest.Records("a", 0, events, position), next...))
}

func TestRowsCannotBeChanged(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t)
	logtest.Write(t, open(t, pool), "a", 0, 10)
	for _, sql := range []string{`UPDATE log.events SET data = ''`, `DELETE FROM log.events`, `TRUNCATE log.events`} {
		if _, err := pool.Exec(t.Context(), sql); err == nil || !strings.Contains(err.Error(), "append-only") {
			t.Errorf("%s: %v; want a refusal", sql, err)
		}
	}
}

func TestCommitsAreFlushedAndDenseWhateverTheSessionDefaults(t *testing.T) {
	t.Parallel()
	config := pgtest.Pool(t).Config()
	config.AfterConnect = nil // it would refuse or correct these
	config.ConnConfig.RuntimeParams["synchronous_commit"] = "off"
	config.ConnConfig.RuntimeParams["default_transaction_isolation"] = "repeatable read"
	pool := newPool(t, config)
	logs := []*pglog.Log{open(t, pool), open(t, pool)}
	exec(t, pool, `ALTER TABLE log.events ADD flushed text DEFAULT current_setting('synchronous_commit')`)
	var writing sync.WaitGroup
	for w := range 8 {
		writing.Go(func() {
			for revision := range uint64(10) {
				logtest.Write(t, logs[w%2], fmt.Sprint(w), revision, 10)
				_, _ = logs[w%2].Append(t.Context(), fmt.Sprint(w), revision, logtest.Events(1, 10)) // a conflict takes no position
			}
		})
	}
	writing.Wait()
	var rows, flushed, head int
	err := pool.QueryRow(t.Context(), `SELECT count(*), count(*) FILTER (WHERE flushed = 'on'), max(position) FROM log.events`).
		Scan(&rows, &flushed, &head)
	if rows != 80 || flushed != 80 || head != 80 || err != nil {
		t.Errorf("%d rows, %d flushed, head %d, %v; want 80 of each", rows, flushed, head, err)
	}
}

func TestACommitIsAnnouncedToOtherProcesses(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t)
	listener, err := pool.Acquire(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Release()
	if _, err := listener.Exec(t.Context(), `LISTEN mcstore_log`); err != nil {
		t.Fatal(err)
	}
	logtest.Write(t, open(t, pool), "a", 0, 1, 2, 3)
	if got, err := listener.Conn().WaitForNotification(t.Context()); err != nil || got.Payload != "3" {
		t.Errorf("notification = %+v, %v; want the head, 3", got, err)
	}
}

func TestFollowersFindACommitThatNobodyAnnounced(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t)
	follower := logtest.Follow(t, open(t, pool), 0)
	for revision := 1; revision <= 2; revision++ { // the listener's own first look can explain only one
		exec(t, pool, fmt.Sprintf(`INSERT INTO log.events VALUES (%d, %[1]d, gen_random_uuid(), 'a', 'T', '')`, revision))
		if got := follower.Await(revision); len(got) != revision {
			t.Fatalf("got %d records; want %d", len(got), revision)
		}
	}
}
