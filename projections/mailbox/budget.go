package mailbox

import (
	"cmp"
	"context"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/fairshare"
)

const defaultTimeLimit = 5 * time.Second

var errTooManySearches = domain.ErrUnavailable.Because("too many of your searches are under way; try again when they have ended")

// A budget is the time that one page of a search has, and its user's share of the machine.
type budget struct {
	turn             *fairshare.Turn
	request, limited context.Context
	cancel           context.CancelFunc
	// advanced is set once a cursor would lie beyond the one that the page began at. The time
	// limit holds only from then on, or the next page would start where this one did.
	advanced bool
}

// beginSearch waits for the user's turn. The caller must end the budget.
func (s *Searcher) beginSearch(ctx context.Context, box domain.MCDataID, q Query) (*budget, error) {
	b := &budget{request: ctx}
	b.limited, b.cancel = context.WithTimeout(ctx, cmp.Or(q.TimeLimit, defaultTimeLimit))
	waiting, cancel := context.WithTimeout(ctx, max(q.TimeLimit, defaultTimeLimit))
	defer cancel()
	var err error
	if b.turn, err = s.shares.Begin(waiting, cmp.Or(q.Searcher, box.String())); err != nil {
		b.cancel()
		return nil, cmp.Or[error](ctx.Err(), errTooManySearches)
	}
	return b, nil
}

// context ends when the search must stop.
func (b *budget) context() context.Context {
	if b.advanced {
		return b.limited
	}
	return b.request
}

// goOn may pause, and reports whether there is time left.
func (b *budget) goOn() bool {
	if !b.advanced { // or many searches of one user would all overrun, each waiting for the others
		return b.request.Err() == nil && b.turn.Pause(b.request) == nil
	}
	return b.limited.Err() == nil && b.turn.Yield(b.limited) == nil
}

func (b *budget) end() {
	b.turn.End()
	b.cancel()
}
