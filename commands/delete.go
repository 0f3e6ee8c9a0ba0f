package commands

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// Delete removes objects from the users' view (TS 24.282 §21.2.4).
func (s *Service) Delete(ctx context.Context, t Target, ids []domain.ObjectID) ([]ObjectResult, error) {
	return s.inSteps(ctx, t, ids, func(box *domain.Box, _ time.Time, step []domain.ObjectID) ([]domain.Event, []domain.Outcome, error) {
		events, outcomes := box.Delete(step)
		return events, outcomes, nil
	})
}

// DeleteFolder removes a folder and everything below it (TS 24.282 §21.2.7): the objects first,
// then the folders from the bottom up. After an error, what is left is still in its place.
func (s *Service) DeleteFolder(ctx context.Context, t Target, ref domain.FolderRef) error {
	var objects []domain.ObjectID
	for started := false; ; started = true {
		var occupied []domain.FolderID
		var gone bool
		err := s.run(ctx, t, domain.Needs{Objects: objects}, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
			folder, err := box.Folder(ref)
			if gone = err != nil; gone && started {
				return nil, nil // a racing request finished the job
			}
			if err != nil {
				return nil, err
			}
			ref, occupied = domain.FolderByID(folder.ID), nil
			subtree := box.Subtree(folder.ID)
			for _, f := range subtree {
				if f.Usage.Objects > 0 {
					occupied = append(occupied, f.ID)
				}
			}
			gone = len(occupied) == 0 && len(subtree) <= domain.StepSize
			return box.DeleteFolder(ref, objects)
		})
		if err != nil || gone {
			return err
		}
		if objects, err = s.nextStep(ctx, t.Box, occupied); err != nil {
			return err
		}
	}
}

// nextStep lists up to a step of the objects in the folders.
func (s *Service) nextStep(ctx context.Context, box domain.MCDataID, folders []domain.FolderID) ([]domain.ObjectID, error) {
	var step []domain.ObjectID
	for _, folder := range folders {
		ids, err := s.config.ReadModel.ObjectsIn(ctx, box, folder, 0, domain.StepSize-len(step))
		if err != nil {
			return nil, err
		}
		if step = append(step, ids...); len(step) == domain.StepSize {
			break
		}
	}
	return step, nil
}
