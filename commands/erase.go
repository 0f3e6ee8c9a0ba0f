package commands

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// Erase removes all the content of a box, for auditors too, and returns the last revision that it covers.
// It is domain.ErrOnHold under a hold. On return the keys, the unshared blobs and the rows are gone.
// If it fails once the order is in the journal, KeepRetention finishes it.
func (s *Service) Erase(ctx context.Context, t Target, reason string) (through uint64, err error) {
	err = s.run(ctx, t, domain.Needs{}, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
		through = box.Revision()
		return box.Erase(reason)
	})
	if err != nil {
		return 0, err
	}
	return through, s.finishRemoval(ctx, t)
}

// finishRemoval carries out the removals that a box has decided. Any number of nodes may do so at once.
func (s *Service) finishRemoval(ctx context.Context, t Target) error {
	head, err := s.config.ReadModel.Head(ctx, t.Box)
	if err != nil {
		return err
	}
	removed := head.Policy.RemovedThrough()
	for purged := head.Policy.PurgedThrough(); purged < removed; purged += domain.PurgeStep {
		if err := s.purge(ctx, t, purged+1, min(purged+domain.PurgeStep, removed)); err != nil {
			return err
		}
	}
	if err := s.config.Custody.Shredder.Shred(ctx, t.Box, head.Policy.KeySpent); err != nil {
		return err
	}
	return s.config.Custody.Holdings.FinishRemoval(ctx, t.Box, removed)
}

// purge expires the objects whose content is at a revision from first to last, and then drops that content.
func (s *Service) purge(ctx context.Context, t Target, first, last uint64) error {
	for more := true; more; {
		objects, err := s.config.Custody.Holdings.ObjectsByContent(ctx, t.Box, first, last, domain.StepSize)
		if err != nil {
			return err
		}
		ids := make([]domain.ObjectID, len(objects))
		for i, object := range objects {
			ids[i], first = object.ID, object.ContentAt
		}
		more = len(ids) == domain.StepSize
		err = s.run(ctx, t, domain.Needs{Objects: ids}, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
			if more {
				return box.Expire(ids), nil
			}
			return append(box.Expire(ids), box.Purge(last)...), nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
