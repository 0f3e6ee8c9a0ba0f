package commands

import (
	"context"
	"errors"
	"slices"
	"time"

	"mcstore.example/mcstore/domain"
)

// Copy makes copies of objects in a folder. They share the payload bytes of their sources,
// and outlive them (TS 24.282 §21.2.6).
func (s *Service) Copy(ctx context.Context, t Target, ids []domain.ObjectID, to domain.FolderRef) ([]ObjectResult, error) {
	return s.inSteps(ctx, t, ids, func(box *domain.Box, now time.Time, step []domain.ObjectID) ([]domain.Event, []domain.Outcome, error) {
		return box.Copy(now, step, to)
	})
}

// CopyFolder copies a folder and everything below it (TS 24.282 §21.2.6). What is deposited
// after it starts is not copied, nor is what is deleted before its turn. After an error,
// the part that was copied remains.
func (s *Service) CopyFolder(ctx context.Context, t Target, ref, to domain.FolderRef, naming domain.Naming) (FolderResult, error) {
	var subtree []domain.FolderUsage
	top, err := s.onFolder(ctx, t, ref, func(box *domain.Box, now time.Time) ([]domain.Event, error) {
		source, err := box.Folder(ref)
		if err != nil {
			return nil, err
		}
		subtree = box.Subtree(source.ID)
		return box.CopyFolder(now, ref, to, naming, true)
	})
	if err != nil {
		return FolderResult{}, err
	}
	copies := map[domain.FolderID]domain.FolderID{subtree[0].ID: top.ID}
	for _, source := range subtree {
		if parent, ok := copies[source.Parent]; ok {
			below, err := s.onFolder(ctx, t, ref, func(box *domain.Box, now time.Time) ([]domain.Event, error) {
				return box.CopyFolder(now, domain.FolderByID(source.ID), domain.FolderByID(parent), domain.Naming{Adapt: true}, false)
			})
			if errors.Is(err, domain.ErrNoFolder) {
				continue
			}
			if err != nil {
				return FolderResult{}, err
			}
			copies[source.ID] = below.ID
		}
		if target, ok := copies[source.ID]; ok && source.Usage.Objects > 0 {
			// Ids rise, so the objects that were there at the start are those below the first copy's id.
			if err := s.copyObjects(ctx, t, source.ID, target, domain.ObjectID(top.ID)); err != nil {
				return FolderResult{}, err
			}
		}
	}
	return top, nil
}

func (s *Service) copyObjects(ctx context.Context, t Target, from, to domain.FolderID, below domain.ObjectID) error {
	for after := domain.ObjectID(0); ; {
		ids, err := s.config.ReadModel.ObjectsIn(ctx, t.Box, from, after, domain.StepSize)
		if err != nil {
			return err
		}
		if ids = slices.DeleteFunc(ids, func(id domain.ObjectID) bool { return id > below }); len(ids) == 0 {
			return nil
		}
		results, err := s.Copy(ctx, t, ids, domain.FolderByID(to))
		if err != nil {
			return err
		}
		for _, result := range results {
			if result.Err != nil && !errors.Is(result.Err, domain.ErrNoObject) {
				return result.Err
			}
		}
		after = ids[len(ids)-1]
	}
}
