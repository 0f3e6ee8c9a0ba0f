package postgres_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/testkit/pgtest"
)

const waitLimit = 2 * time.Minute

func connect(t *testing.T, url string) *pgxpool.Pool {
	t.Helper()
	pool, err := postgres.Connect(t.Context(), url+"&connect_timeout=60")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	return pool
}

func exec(t *testing.T, pool *pgxpool.Pool, sql string) {
	t.Helper()
	if _, err := pool.Exec(t.Context(), sql); err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
}

func TestSessionSettings(t *testing.T) {
	url := pgtest.URL(t)
	for _, tc := range []struct{ options, setting, want string }{
		{"", "idle_in_transaction_session_timeout", "1min"},
		{"&jit=on", "jit", "on"},
		{"&options=-cjit%3Don", "jit", "on"},
		{"&synchronous_commit=off", "synchronous_commit", "on"},
		{"&synchronous_commit=remote_apply", "synchronous_commit", "remote_apply"},
		{"&client_encoding=LATIN1", "client_encoding", "UTF8"},
	} {
		var got string
		if err := connect(t, url+tc.options).QueryRow(t.Context(), "SHOW "+tc.setting).Scan(&got); err != nil || got != tc.want {
			t.Errorf("with %q, %s = %q, %v; want %q", tc.options, tc.setting, got, err, tc.want)
		}
	}
	for options, want := range map[string]int32{"": 16, "&pool_max_conns=3": 3} {
		if got := connect(t, url+options).Config().MaxConns; got != want {
			t.Errorf("with %q the pool has %d connections; want %d", options, got, want)
		}
	}
}

func TestConnectRefusesAnotherEncoding(t *testing.T) {
	url := pgtest.URL(t)
	pool := connect(t, url)
	exec(t, pool, "CREATE DATABASE latin TEMPLATE template0 ENCODING 'LATIN1'")
	defer exec(t, pool, "DROP DATABASE latin WITH (FORCE)")
	_, err := postgres.Connect(t.Context(), strings.Replace(url, "/"+pool.Config().ConnConfig.Database+"?", "/latin?", 1)+"&connect_timeout=60")
	if err == nil || !strings.Contains(err.Error(), "LATIN1") || postgres.Unavailable(err) {
		t.Errorf("Connect = %v; want a lasting error that names the encoding", err)
	}
}

func TestConnectErrorsHideThePassword(t *testing.T) {
	socketDir := pgtest.Pool(t).Config().ConnConfig.Host
	for url, unavailable := range map[string]bool{
		"postgres://mcstore:s3cret@/postgres?port=5432&connect_timeout=60&host=" + socketDir: false,
		"postgres://mcstore:s3cret@/postgres?host=" + t.TempDir():                            true,
		"postgres://mcstore:s3cret%zz@/postgres?host=" + t.TempDir():                         false,
		"host=" + t.TempDir() + " password = s3cret port=none":                               false,
	} {
		_, err := postgres.Connect(t.Context(), url)
		if err == nil || strings.Contains(err.Error(), "s3cret") || postgres.Unavailable(err) != unavailable {
			t.Errorf("Connect(%s) = %v; want no password in an error with Unavailable = %t", url, err, unavailable)
		}
	}
}

func TestUnavailable(t *testing.T) {
	pool := pgtest.Pool(t)
	for sql, want := range map[string]bool{
		"SELECT 1":   false,
		"SELECT 1/0": false,
		"SELECT pg_terminate_backend(pg_backend_pid())":                true,
		"SET LOCAL statement_timeout = 1; SELECT pg_sleep(60)":         true,
		"DO $$BEGIN RAISE disk_full; END$$":                            true,
		"SET LOCAL transaction_read_only = on; CREATE TABLE t (n int)": true,
	} {
		if _, err := pool.Exec(t.Context(), sql); postgres.Unavailable(err) != want {
			t.Errorf("Unavailable(%v) = %t after %s; want %t", err, !want, sql, want)
		}
	}
	pool.Close()
	for err, want := range map[error]bool{
		pool.Ping(t.Context()): true, context.DeadlineExceeded: true,
		context.Canceled: false, pgx.ErrNoRows: false, errors.New("other"): false,
	} {
		if got := postgres.Unavailable(fmt.Errorf("wrapped: %w", err)); got != want {
			t.Errorf("Unavailable(%v) = %t; want %t", err, got, want)
		}
	}
}
