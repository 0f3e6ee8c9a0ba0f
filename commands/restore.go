package commands

import (
	"context"
	"slices"
	"time"

	"mcstore.example/mcstore/domain"
)

// Restore gives deleted objects back to a box's users, with a result for each.
// After an error, some may have been restored.
func (s *Service) Restore(ctx context.Context, t Target, ids []domain.ObjectID, reason string) ([]ObjectResult, error) {
	var results []ObjectResult
	for step := range slices.Chunk(ids, domain.StepSize) {
		vanished, err := s.config.Custody.Holdings.VanishedObjects(ctx, t.Box, step)
		if err != nil {
			return nil, err
		}
		deleted := make(map[domain.ObjectID]domain.Object, len(vanished))
		for _, object := range vanished {
			deleted[object.ID] = object
		}
		done, err := s.inSteps(ctx, t, step, func(box *domain.Box, _ time.Time, step []domain.ObjectID) ([]domain.Event, []domain.Outcome, error) {
			return box.Restore(step, deleted, reason)
		})
		if err != nil {
			return nil, err
		}
		results = append(results, done...)
	}
	return results, nil
}
