// Package esdb keeps the event log in EventStoreDB, on a single node or a cluster.
//
// It uses the connection-string parser and the protocol stubs of EventStore-Client-Go, over a
// connection of its own. The Client of v4.2.0 is not fit for an outage: it closes for good when
// discovery fails, hangs or panics under the callers that were waiting, and never asks for the
// leader, so that a former leader can answer with stale reads.
package esdb

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/network/retry"
)

// Log is an eventlog.Log in EventStoreDB. Any number of processes may open the same store.
type Log struct {
	settings settings
	leader   *leader
	scanned  atomic.Pointer[scan] // the last search for the head, or nil

	life     context.Context // ends when the log is closed
	stop     context.CancelFunc
	watchdog sync.WaitGroup
}

var _ eventlog.Log = (*Log)(nil)

// Open connects to the store that a connection string names, and proves that it can be read.
// An error that is eventlog.ErrUnavailable may pass; any other needs the operator.
// No error of this package contains the user name or the password.
func Open(ctx context.Context, url string) (*Log, error) {
	s, err := parseURL(url)
	if err != nil {
		return nil, fmt.Errorf("the EventStoreDB URL is not valid: %w", err)
	}
	if s.authorization != "" && s.tls == nil {
		slog.WarnContext(ctx, "the EventStoreDB URL has tls=false, so its credentials are not sent")
	}
	l := &Log{settings: s, leader: newLeader(s)}
	l.life, l.stop = context.WithCancel(context.WithoutCancel(ctx))
	if err := l.probe(ctx); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	l.watchdog.Go(l.watch)
	return l, nil
}

// Close ends the calls in progress, and every Follow.
func (l *Log) Close() error {
	l.stop()
	l.leader.close()
	l.watchdog.Wait()
	return nil
}

// watch keeps probing, as a failed call is what replaces a bad connection. Without it, a
// subscription could wait for ever on a node that is stalled or cut off from its cluster.
func (l *Log) watch() {
	for retry.Sleep(l.life, l.settings.timeout) == nil {
		_ = l.probe(l.life)
	}
}

func (l *Log) probe(ctx context.Context) error {
	_, err := l.read(ctx, "connect", allBackwards(0, 1))
	return err
}
