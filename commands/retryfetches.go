package commands

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"mcstore.example/mcstore/domain"
)

const (
	fetchPollInterval = time.Second
	fetchWorkers      = 4
	// fetchDeadline is how long after a deposit the store goes on trying a content server that is down, unless the box is held.
	fetchDeadline = 7 * 24 * time.Hour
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
	failure := s.retrieve(ctx, t, fetch.Object, retrieval{s.keptContent, (*domain.Box).CompleteFetch})
	refusal, refused := errors.AsType[*domain.Error](failure)
	if !refused || refusal.Kind == domain.NotFound ||
		refusal.Kind == domain.Unavailable && s.config.Now().Sub(fetch.Object.Time()) < fetchDeadline {
		return
	}
	if _, err := s.config.allowRemovals(ctx); err != nil && !errors.Is(failure, ErrFileGone) {
		return // the deadline or the lack of a hold may be wrong
	}
	var held bool
	err := s.run(ctx, t, domain.Needs{Objects: []domain.ObjectID{fetch.Object}}, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
		// A refusal, an outage and a setting can all pass, so a hold outlasts them.
		if held = len(box.Policy().Holds()) > 0 && !errors.Is(failure, ErrFileGone); held {
			return nil, nil
		}
		return box.AbandonFetch(fetch.Object, refusal)
	})
	if err == nil && !held {
		slog.WarnContext(ctx, "gave up on a linked file; the object keeps its link", "box", fetch.Box, "object", fetch.Object, "error", refusal)
	}
}

// keptContent is ReadModel.Content that also finds an object which its user has deleted.
func (s *Service) keptContent(ctx context.Context, box domain.MCDataID, id domain.ObjectID) (domain.Content, uint64, error) {
	if s.config.Custody.History == nil {
		return s.config.ReadModel.Content(ctx, box, id)
	}
	recalled, err := s.config.ReadModel.Recall(ctx, box, domain.Needs{Objects: []domain.ObjectID{id}})
	if err != nil {
		return domain.Content{}, 0, err
	}
	if found := slices.Concat(recalled.Objects, recalled.Deleted); len(found) > 0 {
		record, err := s.recordAt(ctx, box, found[0].ContentAt)
		if err != nil {
			return domain.Content{}, 0, err
		}
		if sealed, ok := record.Event.(domain.SealedEvent); ok && sealed.Secret().Content != nil {
			return *sealed.Secret().Content, record.Revision, nil
		}
	}
	return domain.Content{}, 0, domain.ErrNoObject.About(id.String())
}
