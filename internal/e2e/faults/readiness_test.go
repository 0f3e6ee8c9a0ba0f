package faults_test

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func awaitReadiness(t *testing.T, s *storetest.Store, status int, words string) {
	t.Helper()
	storetest.Eventually(t, "/readyz says "+words, func() bool {
		answer := storetest.NewCaller(t, s.URL, "").Do(http.MethodGet, "/readyz", "")
		return answer.Status == status && strings.Contains(string(answer.Body), words)
	})
}

// wantUnreadyWhile checks that a fault which fails a deposit shows, that its end does too, and that asking adds no event.
func wantUnreadyWhile(t *testing.T, s *storetest.Store, begin, end func(), words string) {
	t.Helper()
	user := s.As(tokens.User, ann)
	user.Deposit(ann, "before")
	awaitReadiness(t, s, http.StatusOK, "ok")
	before, err := s.Storage.Log.Head(t.Context())
	check(t, err)
	begin()
	form := "--b\r\nContent-Disposition: form-data; name=root-fields\r\nContent-Type: application/json\r\n\r\n{\"object\":{}}\r\n" +
		"--b\r\nContent-Disposition: form-data; name=attachments\r\n\r\n" + strings.Repeat("x", 2*domain.MaxInlineBytes) + "\r\n--b--\r\n"
	if got := user.Do(http.MethodPost, storetest.Box(ann)+"/objects", form, "Content-Type", "multipart/form-data; boundary=b"); got.Status < 500 {
		t.Fatalf("a deposit got %d %s; want it to fail", got.Status, got.Body)
	}
	awaitReadiness(t, s, http.StatusServiceUnavailable, words)
	end()
	awaitReadiness(t, s, http.StatusOK, "ok")
	if after, err := s.Storage.Log.Head(t.Context()); err != nil || after != before {
		t.Errorf("the log's head is %d, %v; want %d as before", after, err, before)
	}
	user.Deposit(ann, "after")
}

func TestNotReadyWhileWritesFail(t *testing.T) {
	t.Parallel()
	sql := func(t *testing.T, s *storetest.Store, statement string) func() {
		return func() {
			_, err := s.Storage.Pool.Exec(t.Context(), statement)
			check(t, err)
		}
	}
	t.Run("a trigger stands in for a full disk under Postgres", func(t *testing.T) {
		t.Parallel()
		s := storetest.Start(t)
		wantUnreadyWhile(t, s, sql(t, s, `
			CREATE FUNCTION log.no_space() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
			CREATE TRIGGER no_space BEFORE INSERT ON log.events FOR EACH ROW EXECUTE FUNCTION log.no_space()`),
			sql(t, s, `DROP FUNCTION log.no_space CASCADE`), "the event log takes no writes: the disk is full")
	})
	t.Run("the blob directory takes no file", func(t *testing.T) {
		t.Parallel()
		s := storetest.Start(t)
		drafts := filepath.Join(s.Config.Storage.DataDir, "blobs", ".drafts")
		wantUnreadyWhile(t, s,
			func() { check(t, errors.Join(os.Remove(drafts), os.WriteFile(drafts, nil, 0o600))) },
			func() { check(t, errors.Join(os.Remove(drafts), os.Mkdir(drafts, 0o700))) }, "the blob store takes no writes")
	})
}

func TestNotReadyWhileTheBucketIsFull(t *testing.T) {
	t.Setenv("AWS_ACCESS_KEY_ID", "made-up")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "made-up")
	b := startBucket(t)
	s := storetest.Start(t, func(c *app.Config) { c.Storage.Blobs = b.location })
	wantUnreadyWhile(t, s, func() { b.full.Store(true) }, func() { b.full.Store(false) }, "the blob store takes no writes")
}

// A constraint fails these deposits, but not every write.
func TestFailedDepositsAloneLeaveANodeReady(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	user := s.As(tokens.User, ann)
	user.Deposit(ann, "before")
	_, err := s.Storage.Pool.Exec(t.Context(), `ALTER TABLE log.events ADD CHECK (type <> 'ObjectStored') NOT VALID`)
	check(t, err)
	for range 5 {
		user.Do(http.MethodPost, storetest.Box(ann)+"/objects", `{"object":{}}`).Want(http.StatusInternalServerError)
	}
	user.Do(http.MethodGet, "/readyz", "").Want(http.StatusOK)
}

// The writer's connections start with settings of their own, which a pooler can refuse while it takes the others.
func TestNotReadyWhileThePoolerRefusesTheWriter(t *testing.T) {
	t.Parallel()
	var refusing atomic.Bool
	refusing.Store(true)
	s := storetest.Start(t, func(c *app.Config) { c.Storage.Postgres = startPooler(t, c.Storage.Postgres, &refusing) })
	awaitReadiness(t, s, http.StatusServiceUnavailable, "the event log takes no writes")
	refusing.Store(false)
	awaitReadiness(t, s, http.StatusOK, "ok")
}

// startPooler starts a double of a pooler in front of a database, and returns the URL through it.
func startPooler(t *testing.T, direct string, refusing *atomic.Bool) string {
	config, err := pgconn.ParseConfig(direct)
	check(t, err)
	network, address := pgconn.NetworkAddress(config.Host, config.Port)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	relay := func(client net.Conn) {
		defer client.Close()
		startup := make([]byte, 4096)
		n, err := client.Read(startup)
		if err != nil || refusing.Load() && bytes.Contains(startup[:n], []byte("lock_timeout")) {
			return
		}
		server, err := net.Dial(network, address)
		if err != nil {
			return
		}
		go func() {
			defer server.Close()
			_, _ = io.Copy(server, io.MultiReader(bytes.NewReader(startup[:n]), client))
		}()
		_, _ = io.Copy(client, server)
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go relay(client)
		}
	}()
	through := url.URL{Scheme: "postgres", User: url.UserPassword(config.User, config.Password), Host: listener.Addr().String(), Path: config.Database, RawQuery: "sslmode=disable"}
	return through.String()
}
