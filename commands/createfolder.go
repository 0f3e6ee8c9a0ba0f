package commands

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// CreateFolder adds a folder, and opens the account if need be (TS 24.282 §21.2.8).
func (s *Service) CreateFolder(ctx context.Context, t Target, in domain.FolderRef, naming domain.Naming, attributes domain.Attributes) (FolderResult, error) {
	return s.onFolder(ctx, t, in, func(box *domain.Box, now time.Time) ([]domain.Event, error) {
		return box.CreateFolder(now, in, naming, attributes)
	})
}
