package postgres

import (
	"context"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/network/retry"
)

var reconnect = retry.Backoff{First: 50 * time.Millisecond, Longest: 2 * time.Second}

// Listen calls notify with the payload of each NOTIFY on the channel, one at a
// time, until ctx ends. It has a connection of its own, which it probes when
// it is quiet and replaces when it fails. Notifications are lost meanwhile, so
// Listen calls notify("") each time it has begun to listen: catch up then.
func Listen(ctx context.Context, pool *pgxpool.Pool, channel string, notify func(payload string)) {
	for failures := 0; ; failures++ {
		err := listenOnce(ctx, pool, channel, func(payload string) {
			failures = 0
			notify(payload)
		})
		if ctx.Err() != nil {
			return
		}
		if failures == 0 { // One line for each outage.
			slog.WarnContext(ctx, "not receiving PostgreSQL notifications; reconnecting", "channel", channel, "error", err)
		}
		if reconnect.Wait(ctx, failures) != nil {
			return
		}
	}
}

func listenOnce(ctx context.Context, pool *pgxpool.Pool, channel string, notify func(payload string)) error {
	conn, err := connectAlone(ctx, pool)
	if err != nil {
		return err
	}
	defer hangUp(ctx, conn.PgConn())
	// A server that takes longer to answer than it may take to connect counts as gone.
	timeout := max(conn.Config().ConnectTimeout, time.Second)
	// Repeating LISTEN changes nothing, so it also serves as the probe.
	listen := func() error {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		_, err := conn.Exec(ctx, "LISTEN "+pgx.Identifier{channel}.Sanitize())
		return err
	}
	if err := listen(); err != nil {
		return err
	}
	notify("")
	for {
		quiet, cancel := context.WithTimeout(ctx, timeout)
		notification, err := conn.WaitForNotification(quiet)
		cancel()
		if notification != nil {
			notify(notification.Payload)
		}
		if pgconn.Timeout(err) && ctx.Err() == nil {
			err = listen()
		}
		if err != nil {
			return err
		}
	}
}
