package commands

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// Move files objects in a folder (TS 24.282 §21.2.10).
func (s *Service) Move(ctx context.Context, t Target, ids []domain.ObjectID, to domain.FolderRef) ([]ObjectResult, error) {
	return s.inSteps(ctx, t, ids, func(box *domain.Box, _ time.Time, step []domain.ObjectID) ([]domain.Event, []domain.Outcome, error) {
		return box.Move(step, to)
	})
}

// MoveFolder gives a folder a new parent (TS 24.282 §21.2.10).
func (s *Service) MoveFolder(ctx context.Context, t Target, ref, to domain.FolderRef, naming domain.Naming) (FolderResult, error) {
	return s.onFolder(ctx, t, ref, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
		return box.MoveFolder(ref, to, naming)
	})
}
