// Package walk yields the candidates of a search in order, at a cost that follows the answer and not the table.
//
// Reading rows in order is best when matches are common, and an index is best when they are rare.
// Statistics cannot tell which for one term in one box, so a Walker finds out: it reads growing
// windows, and asks the index while they yield little.
package walk

import (
	"context"
	"time"
)

// slowWindow is the time after which a window is followed by a smaller one. Many criteria or long texts cause that.
const slowWindow = 50 * time.Millisecond

// Stretch is what one look at a table found. P is the place of a row in the order of the search.
type Stretch[P any] struct {
	Candidates []P
	Rows       int  // that were looked at, candidates included
	Last       P    // of those
	End        bool // nothing follows
}

// Source is the rows of one search.
type Source[P any] interface {
	// Read tests the rows that follow a place, as many as limit if there are that many.
	Read(ctx context.Context, after P, limit int) (Stretch[P], error)
	// AskIndex returns nil if the index is not worth asking after that many rows have been read.
	AskIndex(ctx context.Context, after P, rowsRead int) (*Stretch[P], error)
}

// Tuning suits a Walker to the costs of its Source.
type Tuning struct {
	// RowsPerCandidate is the number beyond which the index may beat reading on. Zero never asks it.
	RowsPerCandidate     int
	MinWindow, MaxWindow int // in rows; a first window is smaller if few candidates are wanted
	MaxCandidates        int // in one result of Next
}

// Walker is for one goroutine.
type Walker[P any] struct {
	source Source[P]
	tuning Tuning

	pending   []P // candidates that are not yet yielded
	passed    P
	searched  P // how far the source has looked
	exhausted bool

	window           int
	slow             bool // the last window was
	rowsRead, hits   int
	candidatesWanted int
}

// New returns a Walker that starts after a place.
func New[P any](source Source[P], tuning Tuning, after P) *Walker[P] {
	return &Walker[P]{source: source, tuning: tuning, passed: after, searched: after}
}

// Done reports whether every candidate has been yielded.
func (w *Walker[P]) Done() bool { return w.exhausted && len(w.pending) == 0 }

// Passed is the last place that was yielded or ruled out, from which a later search can go on.
func (w *Walker[P]) Passed() P { return w.passed }

// Next returns about as many candidates as wanted, or none if it has only ruled some rows out.
func (w *Walker[P]) Next(ctx context.Context, want int) ([]P, error) {
	if len(w.pending) == 0 {
		found, err := w.look(ctx, want)
		if err != nil {
			return nil, err
		}
		if w.pending, w.exhausted = found.Candidates, found.End; found.Rows > 0 {
			w.searched = found.Last
		}
	}
	// Being asked again means that candidates failed the final check, so take more each time.
	w.candidatesWanted = min(max(want, 2*w.candidatesWanted), w.tuning.MaxCandidates)
	candidates := w.pending[:min(w.candidatesWanted, len(w.pending))]
	if w.pending = w.pending[len(candidates):]; len(w.pending) > 0 {
		w.passed = candidates[len(candidates)-1]
	} else {
		w.passed = w.searched
	}
	return candidates, nil
}

func (w *Walker[P]) look(ctx context.Context, want int) (Stretch[P], error) {
	if sparse := w.tuning.RowsPerCandidate; sparse == 0 || w.rowsRead > 0 && w.rowsRead <= w.hits*sparse {
		return w.readWindow(ctx, want)
	}
	switch found, err := w.source.AskIndex(ctx, w.searched, w.rowsRead); {
	case err != nil:
		return Stretch[P]{}, err
	case found != nil:
		return *found, nil
	}
	return w.readWindow(ctx, w.tuning.MinWindow) // matches may be rare, and then what is wanted says nothing
}

func (w *Walker[P]) readWindow(ctx context.Context, atLeast int) (Stretch[P], error) {
	if w.window = min(max(atLeast, 4*w.window), w.tuning.MaxWindow); w.slow {
		w.window = max(w.window/8, w.tuning.MinWindow)
	}
	began := time.Now()
	found, err := w.source.Read(ctx, w.searched, w.window)
	w.slow, w.rowsRead, w.hits = time.Since(began) > slowWindow, w.rowsRead+found.Rows, w.hits+len(found.Candidates)
	return found, err
}
