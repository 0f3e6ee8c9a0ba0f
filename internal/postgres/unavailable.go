package postgres

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/puddle/v2"
)

// transientStates are the SQLSTATE classes and codes that blame the server's
// condition, not the statement.
var transientStates = []string{
	"08000", "08001", "08003", "08004", "08006", "08007", // connection lost or refused
	"53",    // out of disk, memory or connections
	"57",    // statement timeout, shutdown, crash, start-up
	"58030", // I/O error
	"25006", // read-only: a standby after a failover
	"25P03", // idle-in-transaction timeout
	"25P04", // transaction timeout
	"40P01", // chosen to break a deadlock
	"55P03", // lock timeout
}

// Unavailable reports whether an error from a database call means that
// PostgreSQL cannot serve just now, so that the same call may succeed later.
// A commit that failed in this way may still have happened.
func Unavailable(err error) bool {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		for _, state := range transientStates {
			if strings.HasPrefix(refusal.Code, state) {
				return true
			}
		}
		return false
	}
	if errors.Is(err, context.Canceled) {
		return false // The caller gave up, which says nothing about the server.
	}
	var (
		network *net.OpError
		lookup  *net.DNSError
		connect *pgconn.ConnectError
	)
	return errors.As(err, &network) || errors.As(err, &lookup) || errors.As(err, &connect) ||
		errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, net.ErrClosed) ||
		errors.Is(err, pgconn.ErrConnClosed) || errors.Is(err, puddle.ErrClosedPool) ||
		errors.Is(err, context.DeadlineExceeded) || pgconn.Timeout(err)
}
