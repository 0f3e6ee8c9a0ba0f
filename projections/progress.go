package projections

import (
	"context"
	"sync"

	"mcstore.example/mcstore/internal/eventlog"
)

// progress is how far a read model is known to have come.
type progress struct {
	mu       sync.Mutex
	position eventlog.Position
	failure  error         // why it is not moving; nil while all is well
	moved    chan struct{} // closed when position is next set
	wanted   chan struct{} // holds a token once somebody has had to wait
}

func (p *progress) set(position eventlog.Position) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.position = position
	if p.moved != nil {
		close(p.moved)
		p.moved = nil
	}
}

func (p *progress) setFailure(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.failure = err
}

func (p *progress) get() (eventlog.Position, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.position, p.failure
}

// pending returns nil if the position has been reached, or else a channel to wait on before asking again.
func (p *progress) pending(position eventlog.Position) <-chan struct{} {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.position >= position {
		return nil
	}
	if p.moved == nil {
		p.moved = make(chan struct{})
	}
	select {
	case p.wanted <- struct{}{}:
	default:
	}
	return p.moved
}

func (p *progress) await(ctx context.Context, position eventlog.Position) error {
	for moved := p.pending(position); moved != nil; moved = p.pending(position) {
		select {
		case <-moved:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
