package commands

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// Flag changes the flags of objects (TS 24.282 §21.2.3).
func (s *Service) Flag(ctx context.Context, t Target, ids []domain.ObjectID, change domain.FlagChange) ([]ObjectResult, error) {
	return s.inSteps(ctx, t, ids, func(box *domain.Box, _ time.Time, step []domain.ObjectID) ([]domain.Event, []domain.Outcome, error) {
		events, outcomes := box.Flag(step, change)
		return events, outcomes, nil
	})
}
