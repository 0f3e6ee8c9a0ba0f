package postgres

import (
	"context"
	"runtime"
	"sync"
	"time"
)

const (
	maxPooled = 64
	// turnPatience keeps a slow statement, or a silent connection, from holding up the next.
	turnPatience = 10 * time.Millisecond
)

// Pooled answers the questions that come up at about the same time with one statement, since
// a round trip costs many times what one more row does. A question that comes alone goes at once.
// The statement starts after each of its questions was asked, so it sees all that a statement of their own would.
type Pooled[Q, A any] struct {
	answer func(context.Context, []Q) ([]A, error)
	turns  chan struct{} // holds a token for each statement under way

	mu      sync.Mutex
	waiting *pool[Q, A] // nil if none is
}

// A pool is the questions of one statement. The caller who asked the first sends it.
type pool[Q, A any] struct {
	questions []Q

	done      chan struct{}
	answers   []A
	err       error
	abandoned bool // by its sender, whose reasons are not the others'
}

// NewPooled takes the function that gives an answer for each question, in their order.
func NewPooled[Q, A any](answer func(context.Context, []Q) ([]A, error)) *Pooled[Q, A] {
	return &Pooled[Q, A]{answer: answer, turns: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2))}
}

// Ask returns the answer, or the error of the statement or of ctx.
func (p *Pooled[Q, A]) Ask(ctx context.Context, question Q) (none A, err error) {
	for ctx.Err() == nil {
		joined, place := p.join(question)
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

func (p *Pooled[Q, A]) join(question Q) (joined *pool[Q, A], place int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.waiting == nil || len(p.waiting.questions) == maxPooled {
		p.waiting = &pool[Q, A]{done: make(chan struct{}), abandoned: true}
	}
	p.waiting.questions = append(p.waiting.questions, question)
	return p.waiting, len(p.waiting.questions) - 1
}

func (p *Pooled[Q, A]) send(ctx context.Context, joined *pool[Q, A]) {
	defer close(joined.done)
	select {
	case p.turns <- struct{}{}:
		defer func() { <-p.turns }()
	case <-time.After(turnPatience):
	}
	runtime.Gosched() // those who were woken together get to join
	p.mu.Lock()
	if p.waiting == joined {
		p.waiting = nil
	}
	p.mu.Unlock()
	joined.answers, joined.err = p.answer(ctx, joined.questions)
	joined.abandoned = joined.err != nil && ctx.Err() != nil
}
