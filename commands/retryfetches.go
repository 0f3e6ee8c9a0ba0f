package commands

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"mcstore.example/mcstore/domain"
)

const (
	fetchPollInterval = time.Second
	fetchWorkers      = 4
	// fetchPatience is how long after a deposit the store goes on trying a content server that is down.
	fetchPatience = 7 * 24 * time.Hour
)

// RetryFetches goes on trying for the files that a deposit could not fetch, until ctx ends.
// What is pending follows from the events, so it survives restarts, and all nodes share the work.
func (s *Service) RetryFetches(ctx context.Context) {
	var workers sync.WaitGroup
	defer workers.Wait()
	busy := map[domain.PendingFetch]bool{}
	finished := make(chan domain.PendingFetch, fetchWorkers)
	poll := time.NewTicker(fetchPollInterval)
	defer poll.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case fetch := <-finished:
			delete(busy, fetch)
		case <-poll.C:
		}
		due, err := s.config.ReadModel.ClaimFetches(ctx, fetchWorkers-len(busy))
		if err != nil && ctx.Err() == nil && unavailable(err) == nil {
			slog.ErrorContext(ctx, "cannot list the files to fetch", "error", err)
		}
		for _, fetch := range due {
			if !busy[fetch] {
				busy[fetch] = true
				workers.Go(func() {
					s.retryFetch(ctx, fetch)
					finished <- fetch
				})
			}
		}
	}
}

func (s *Service) retryFetch(ctx context.Context, fetch domain.PendingFetch) {
	t := Target{Box: fetch.Box, Actor: domain.StoreActor("fetch")}
	refusal, refused := errors.AsType[*domain.Error](s.RetrieveFiles(ctx, t, fetch.Object))
	if !refused || refusal.Kind == domain.NotFound ||
		refusal.Kind == domain.Unavailable && s.config.Now().Sub(fetch.Object.Time()) < fetchPatience {
		return
	}
	err := s.run(ctx, t, domain.Needs{Objects: []domain.ObjectID{fetch.Object}}, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
		return box.AbandonFetch(fetch.Object, refusal)
	})
	if err == nil {
		slog.WarnContext(ctx, "gave up on a linked file; the object keeps its link", "box", fetch.Box, "object", fetch.Object, "error", refusal)
	}
}
