package pglog

import (
	"context"
	"log/slog"
	"strconv"
	"time"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/postgres"
)

const (
	// notifyChannel carries the head position, in decimal, between processes.
	notifyChannel = "mcstore_log"
	// announceGap is the least time between two notifications from one process.
	announceGap = 10 * time.Millisecond
	// pollInterval bounds the delay when a notification is lost, as when its sender is killed.
	pollInterval = time.Second
	// retryPause separates a follower's attempts in an outage.
	retryPause = 250 * time.Millisecond
)

// Follow implements eventlog.Log.
func (l *Log) Follow(ctx context.Context, after eventlog.Position, deliver func([]eventlog.Record) error) error {
	failing := false
	for {
		if err := l.usable(ctx); err != nil {
			return err
		}
		head, moved := l.tail.state()
		if head <= after {
			select {
			case <-moved:
			case <-ctx.Done():
			case <-l.closed:
			}
			continue
		}
		batch := l.tail.after(after)
		if batch == nil {
			var err error
			batch, err = l.readAll(ctx, after)
			if err != nil && !failing && l.usable(ctx) == nil {
				slog.WarnContext(ctx, "cannot follow the event log; trying until it answers", "error", err)
			}
			failing = err != nil
		}
		if len(batch) == 0 {
			l.pause(ctx, retryPause)
			continue
		}
		after = batch[len(batch)-1].Position
		if err := deliver(batch); err != nil {
			return err
		}
	}
}

// announce tells other processes of commits. It does so outside the commit, because a transaction
// that notifies holds a lock on the whole Postgres server while it waits for its fsync.
func (l *Log) announce(ctx context.Context) {
	for {
		select {
		case <-l.unannounced:
		case <-ctx.Done():
			return
		}
		head, _ := l.tail.state()
		limited, cancel := context.WithTimeout(ctx, callTimeout)
		// The others' polls make up for a failure.
		_, _ = l.pool.Exec(limited, `SELECT pg_notify($1, $2)`, notifyChannel, strconv.FormatUint(uint64(head), 10))
		cancel()
		l.pause(ctx, announceGap)
	}
}

func (l *Log) listen(ctx context.Context) {
	postgres.Listen(ctx, l.pool, notifyChannel, func(payload string) {
		if head, err := strconv.ParseUint(payload, 10, 63); err == nil {
			l.tail.advance(eventlog.Position(head))
		} else {
			_, _ = l.Head(ctx) // newly connected; the poll makes up for a failure
		}
	})
}

func (l *Log) poll(ctx context.Context) {
	for ctx.Err() == nil {
		l.pause(ctx, pollInterval)
		_, _ = l.Head(ctx) // the next round makes up for a failure
	}
}

func (l *Log) pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	case <-l.closed:
	}
}
