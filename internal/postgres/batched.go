package postgres

import (
	"context"
	"runtime"
	"sync"
	"time"
)

const (
	maxBatchSize = 64
	// maxSlotWait keeps a slow statement, or a silent connection, from holding up the next.
	maxSlotWait = 10 * time.Millisecond
)

// Batched answers the requests that come up at about the same time with one statement, since
// a round trip costs many times what one more row does. A request that comes alone goes at once.
// The statement starts after each of its requests was asked, so it sees all that a statement of their own would.
type Batched[Q, A any] struct {
	answer func(context.Context, []Q) ([]A, error)
	slots  chan struct{} // holds a token for each statement under way

	mu      sync.Mutex
	waiting *batch[Q, A] // nil if none is
}

// A batch is the requests of one statement. The caller who asked the first sends it.
type batch[Q, A any] struct {
	requests []Q

	done      chan struct{}
	answers   []A
	err       error
	abandoned bool // by its sender, whose reasons are not the others'
}

// NewBatched takes the function that gives an answer for each request, in their order.
func NewBatched[Q, A any](answer func(context.Context, []Q) ([]A, error)) *Batched[Q, A] {
	return &Batched[Q, A]{answer: answer, slots: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2))}
}

// Ask returns the answer, or the error of the statement or of ctx.
func (p *Batched[Q, A]) Ask(ctx context.Context, request Q) (none A, err error) {
	for ctx.Err() == nil {
		joined, place := p.join(request)
		if place == 0 {
			p.send(ctx, joined)
		}
		select {
		case <-joined.done:
			if joined.abandoned {
				continue
			}
			if joined.err != nil {
				return none, joined.err
			}
			return joined.answers[place], nil
		case <-ctx.Done():
		}
	}
	return none, Classify("wait for PostgreSQL", ctx.Err())
}

func (p *Batched[Q, A]) join(request Q) (joined *batch[Q, A], place int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.waiting == nil || len(p.waiting.requests) == maxBatchSize {
		p.waiting = &batch[Q, A]{done: make(chan struct{}), abandoned: true}
	}
	p.waiting.requests = append(p.waiting.requests, request)
	return p.waiting, len(p.waiting.requests) - 1
}

func (p *Batched[Q, A]) send(ctx context.Context, joined *batch[Q, A]) {
	defer close(joined.done)
	select {
	case p.slots <- struct{}{}:
		defer func() { <-p.slots }()
	case <-time.After(maxSlotWait):
	}
	runtime.Gosched() // those who were woken together get to join
	p.mu.Lock()
	if p.waiting == joined {
		p.waiting = nil
	}
	p.mu.Unlock()
	joined.answers, joined.err = p.answer(ctx, joined.requests)
	joined.abandoned = joined.err != nil && ctx.Err() != nil
}
