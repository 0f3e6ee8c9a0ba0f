package postgres

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"testing"
)

func TestBatchedGivesEachCallerItsOwnAnswer(t *testing.T) {
	p := NewBatched(func(_ context.Context, questions []int) ([]int, error) {
		if len(questions) > maxBatchSize {
			t.Errorf("got %d questions in one statement, want at most %d", len(questions), maxBatchSize)
		}
		runtime.Gosched()
		return slices.Clone(questions), nil
	})
	var callers sync.WaitGroup
	for want := range 1000 {
		callers.Go(func() {
			if got, err := p.Ask(t.Context(), want); got != want || err != nil {
				t.Errorf("got %d, %v; want %d", got, err, want)
			}
		})
	}
	callers.Wait()
}

func TestBatchedOutlivesASenderWhoLeaves(t *testing.T) {
	p := NewBatched(func(ctx context.Context, questions []int) ([]int, error) { return questions, ctx.Err() })
	joined, _ := p.join(1)
	answered := make(chan error)
	go func() {
		_, err := p.Ask(t.Context(), 2)
		answered <- err
	}()
	for asked := 1; asked < 2; runtime.Gosched() {
		p.mu.Lock()
		asked = len(joined.requests)
		p.mu.Unlock()
	}
	gone, leave := context.WithCancel(t.Context())
	leave()
	p.send(gone, joined)
	if err := <-answered; err != nil || !errors.Is(joined.err, context.Canceled) {
		t.Errorf("got %v for the sender and %v for the other caller, want a cancellation and an answer", joined.err, err)
	}
}

func TestBatchedDoesNotWaitForStatementsThatHang(t *testing.T) {
	p := NewBatched(func(_ context.Context, questions []int) ([]int, error) { return questions, nil })
	for range cap(p.slots) {
		p.slots <- struct{}{}
	}
	if got, err := p.Ask(t.Context(), 7); got != 7 || err != nil {
		t.Errorf("got %d, %v; want 7", got, err)
	}
}
