package commands

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"mcstore.example/mcstore/domain"
)

const (
	// DefaultSweepInterval is the time between looks for content that has outlived its retention.
	DefaultSweepInterval = time.Hour
	// resumeInterval is the time between looks for a removal that was interrupted.
	resumeInterval = 10 * time.Second
	sweepWorkers   = 4
)

// KeepRetention sweeps at once and then at each interval, and finishes the removals that any
// node left unfinished, until ctx ends.
func (s *Service) KeepRetention(ctx context.Context, interval time.Duration) {
	var resuming sync.WaitGroup
	defer resuming.Wait()
	resuming.Go(func() { repeat(ctx, resumeInterval, s.resumeRemovals) })
	repeat(ctx, interval, s.Sweep)
}

func repeat(ctx context.Context, interval time.Duration, work func(context.Context) error) {
	for ctx.Err() == nil {
		if err := work(ctx); err != nil && ctx.Err() == nil {
			slog.WarnContext(ctx, "content that is due for removal is still there", "retry", interval, "error", err)
		}
		select {
		case <-time.After(interval):
		case <-ctx.Done():
		}
	}
}

// Sweep removes all content that has outlived its retention and is under no hold. It reads only the
// events that are due. While removals are paused, it fails if any are.
func (s *Service) Sweep(ctx context.Context) error {
	return errors.Join(s.returnBoxesToPresent(ctx), s.removeWhatIsDue(ctx))
}

func (s *Service) removeWhatIsDue(ctx context.Context) error {
	due, err := s.config.Custody.Holdings.RetentionDue(ctx, s.config.Now(), s.config.Limits.Retention)
	if err != nil || len(due) == 0 {
		return err
	}
	confirmed, err := s.config.allowRemovals(ctx)
	if err != nil {
		return err
	}
	return inEachBox(ctx, due, func(ctx context.Context, t Target) error { return s.applyRetention(ctx, t, confirmed) })
}

func (s *Service) resumeRemovals(ctx context.Context) error {
	unfinished, err := s.config.Custody.Holdings.UnfinishedRemovals(ctx)
	if err != nil || len(unfinished) == 0 {
		return err
	}
	if _, err := s.config.allowRemovals(ctx); errors.Is(err, domain.ErrRemovalsPaused) {
		return nil // the pause has an alert of its own
	} else if err != nil {
		return err
	}
	return inEachBox(ctx, unfinished, s.finishRemoval)
}

// inEachBox goes on past a box that fails, and returns the first error of each worker.
func inEachBox(ctx context.Context, boxes []domain.MCDataID, work func(context.Context, Target) error) error {
	// In different orders, nodes that sweep at the same time share the work.
	rand.Shuffle(len(boxes), func(i, j int) { boxes[i], boxes[j] = boxes[j], boxes[i] })
	shares := slices.Collect(slices.Chunk(boxes, len(boxes)/sweepWorkers+1))
	failures := make([]error, len(shares))
	var workers sync.WaitGroup
	for i, share := range shares {
		workers.Go(func() {
			for _, box := range share {
				if err := work(ctx, Target{Box: box, Actor: domain.StoreActor("retention")}); err != nil && failures[i] == nil {
					failures[i] = fmt.Errorf("remove content from %s: %w", box, err)
				}
				if ctx.Err() != nil {
					return
				}
			}
		})
	}
	workers.Wait()
	return errors.Join(failures...)
}

func (s *Service) applyRetention(ctx context.Context, t Target, confirmed time.Time) error {
	head, err := s.config.ReadModel.Head(ctx, t.Box)
	if err != nil {
		return err
	}
	survey := domain.Survey{Revision: head.Policy.RemovedThrough()}
	for {
		if err := s.survey(ctx, t.Box, head.Policy, confirmed, &survey); err != nil || survey.Through == 0 {
			return err
		}
		// The clock may have jumped during the survey.
		if still, err := s.config.allowRemovals(ctx); err != nil || !still.Equal(confirmed) {
			return err
		}
		err := s.run(ctx, t, domain.Needs{}, func(box *domain.Box, now time.Time) ([]domain.Event, error) {
			return box.ApplyRetention(now, survey)
		})
		switch {
		case err == nil:
			return s.finishRemoval(ctx, t)
		case errors.Is(err, domain.ErrOnHold):
			return nil
		case !errors.Is(err, domain.ErrStale):
			return err
		}
	}
}

// survey walks on until it meets a Secret that is to be kept, or the end of the history.
func (s *Service) survey(ctx context.Context, box domain.MCDataID, policy domain.Policy, confirmed time.Time, survey *domain.Survey) error {
	days, _ := policy.Retention(s.config.Limits.Retention)
	now := s.config.Now()
	for record, err := range s.config.Custody.History.Records(ctx, box, survey.Revision) {
		if err != nil {
			return err
		}
		dated := record.Time
		if record.Time = policy.RetainedFrom(record, confirmed); !survey.See(record, days, now) {
			survey.Oldest = dated // keys are labelled by this one
			return nil
		}
	}
	return nil
}
