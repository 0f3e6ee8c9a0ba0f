package pglog

import (
	"context"
	"fmt"
	"sync"
	"time"

	"mcstore.example/mcstore/internal/eventlog"
)

const (
	maxQueuedAppends = 8192
	maxQueuedBytes   = 64 << 20
	maxGroupEvents   = 1024
	maxGroupBytes    = 4 << 20
)

var errQueueFull = fmt.Errorf("%w: too many appends are waiting for Postgres", eventlog.ErrUnavailable)

// request is an append on its way to a commit.
type request struct {
	records   []eventlog.Record // of one stream, with no positions yet
	size      int
	abandoned <-chan struct{}
	done      chan outcome // has room for the one outcome
}

type outcome struct {
	position eventlog.Position
	err      error
}

// queue holds the appends that wait for the next commit.
type queue struct {
	ready chan struct{} // holds a token if a request came since the last was taken

	mu      sync.Mutex
	waiting []*request
	bytes   int
}

func newQueue() *queue { return &queue{ready: make(chan struct{}, 1)} }

func (q *queue) add(r *request) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) >= maxQueuedAppends || q.bytes+r.size > maxQueuedBytes {
		return errQueueFull
	}
	q.waiting = append(q.waiting, r)
	q.bytes += r.size
	signal(q.ready)
	return nil
}

// nextGroup takes the oldest request of each stream, as far as they fit in one commit.
func (q *queue) nextGroup() []*request {
	q.mu.Lock()
	defer q.mu.Unlock()
	var group, later []*request
	var events, bytes int
	streams := make(map[string]bool, len(q.waiting))
	for _, r := range q.waiting {
		select {
		case <-r.abandoned:
			q.bytes -= r.size
			continue
		default:
		}
		stream := r.records[0].Stream
		if streams[stream] || events >= maxGroupEvents || bytes >= maxGroupBytes {
			later = append(later, r)
			continue
		}
		streams[stream] = true
		group = append(group, r)
		events += len(r.records)
		bytes += r.size
	}
	q.waiting = later
	q.bytes -= bytes
	return group
}

func (q *queue) length() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.waiting)
}

// await returns once that many requests wait, or the time is up.
func (q *queue) await(ctx context.Context, requests int, window time.Duration) {
	for giveUp := time.After(window); q.length() < requests; {
		select {
		case <-q.ready:
		case <-giveUp:
			return
		case <-ctx.Done():
			return
		}
	}
}

func (q *queue) takeAll() []*request {
	q.mu.Lock()
	defer q.mu.Unlock()
	all := q.waiting
	q.waiting, q.bytes = nil, 0
	return all
}

// signal leaves a token in a channel that has room for one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
