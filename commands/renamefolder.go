package commands

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// RenameFolder gives a folder a new name.
func (s *Service) RenameFolder(ctx context.Context, t Target, ref domain.FolderRef, name domain.FolderName) (FolderResult, error) {
	return s.onFolder(ctx, t, ref, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
		return box.RenameFolder(ref, name)
	})
}
