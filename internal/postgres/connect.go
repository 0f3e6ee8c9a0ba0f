// Package postgres connects to PostgreSQL with settings that keep acknowledged
// writes durable, migrates schemas, and follows notifications.
package postgres

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	defaultPoolSize       = 16
	defaultConnectTimeout = 5 * time.Second
	defaultPingTimeout    = 2 * time.Second
	oldestMajorVersion    = 14
)

// sessionDefaults apply unless the URL sets them.
var sessionDefaults = map[string]string{
	"application_name": "mcstore",
	// Compiling a short query takes longer than running it.
	"jit": "off",
	// A node that stalls inside a transaction must not hold its locks for ever.
	"idle_in_transaction_session_timeout": "60s",
	// Nor may one whose machine has vanished, which the system's defaults would notice after two hours.
	"tcp_keepalives_idle":     "10",
	"tcp_keepalives_interval": "5",
	"tcp_keepalives_count":    "4",
	"tcp_user_timeout":        "60000",
}

// Connect opens a pool and proves that it works. Every connection is checked
// when it is made, because a failover can put another server behind the URL:
// a commit on any of them is on disk when it returns.
//
// An error for which [Unavailable] is true may pass; any other needs the
// operator. No error contains the password.
func Connect(ctx context.Context, url string) (*pgxpool.Pool, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("open a PostgreSQL pool: %w", err)
	}
	if err := pool.Ping(ctx); err != nil {
		pool.Close()
		return nil, fmt.Errorf("use PostgreSQL at %s: %w", config.ConnConfig.Host, err)
	}
	return pool, nil
}

func parseURL(url string) (*pgxpool.Config, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		// The parser quotes its input, and cannot find the password in a malformed URL to hide it.
		return nil, errors.New("the PostgreSQL URL is not valid: write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE?sslmode=MODE, " +
			"percent-encode special characters in the password, and check its options and the files that they name")
	}
	if !strings.Contains(url, "pool_max_conns") {
		config.MaxConns = defaultPoolSize
	}
	if config.PingTimeout == 0 {
		// Otherwise each idle connection that has gone silent would use up all the time of one caller.
		config.PingTimeout = defaultPingTimeout
	}
	conn := config.ConnConfig
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = defaultConnectTimeout
	}
	for name, value := range sessionDefaults {
		if _, set := conn.RuntimeParams[name]; !set && !strings.Contains(conn.RuntimeParams["options"], name) {
			conn.RuntimeParams[name] = value
		}
	}
	conn.RuntimeParams["client_encoding"] = "UTF8"
	config.AfterConnect = prepareSession
	return config, nil
}

// serverSettings are the settings on which the store's guarantees depend.
type serverSettings struct {
	majorVersion      int
	encoding          string
	fsync             bool
	synchronousCommit string
}

func prepareSession(ctx context.Context, conn *pgx.Conn) error {
	ctx, cancel := context.WithTimeout(ctx, conn.Config().ConnectTimeout)
	defer cancel()
	registerArrays(conn.TypeMap())
	var s serverSettings
	err := conn.QueryRow(ctx, `
		SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding'),
		       current_setting('fsync')::bool, current_setting('synchronous_commit')`,
		pgx.QueryExecModeSimpleProtocol).Scan(&s.majorVersion, &s.encoding, &s.fsync, &s.synchronousCommit)
	if err != nil {
		return fmt.Errorf("read the server's settings: %w", err)
	}
	if err := s.check(); err != nil {
		return err
	}
	// Every value but "off" waits for the local disk. Setting it for the session
	// also keeps a later reload of the server's configuration from turning it off.
	if s.synchronousCommit == "off" {
		s.synchronousCommit = "on"
	}
	_, err = conn.Exec(ctx, `SELECT set_config('synchronous_commit', $1, false)`, pgx.QueryExecModeSimpleProtocol, s.synchronousCommit)
	if err != nil {
		return fmt.Errorf("set synchronous_commit: %w", err)
	}
	return nil
}

func (s serverSettings) check() error {
	switch {
	case s.majorVersion < oldestMajorVersion:
		return fmt.Errorf("the server runs PostgreSQL %d: upgrade it to %d or later", s.majorVersion, oldestMajorVersion)
	case s.encoding != "UTF8":
		return fmt.Errorf("the database has the encoding %s: create one with ENCODING 'UTF8'", s.encoding)
	case !s.fsync:
		return errors.New("the server runs with fsync off, so a power cut would lose acknowledged messages: set fsync = on")
	}
	return nil
}

// connectAlone opens a connection like the pool's that takes no place in it.
func connectAlone(ctx context.Context, pool *pgxpool.Pool) (*pgx.Conn, error) {
	return pgx.ConnectConfig(ctx, pool.Config().ConnConfig)
}

// hangUp closes a connection politely, even if ctx has ended.
func hangUp(ctx context.Context, conn *pgconn.PgConn) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = conn.Close(ctx) // The socket is closed whatever the error.
}
