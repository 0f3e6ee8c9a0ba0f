package commands

import (
	"context"
	"errors"
	"slices"
	"time"

	"mcstore.example/mcstore/domain"
)

// ObjectResult is what became of one object of a request.
type ObjectResult struct {
	ID      domain.ObjectID // of a copy, the new one; of a deleted object, the one it had
	Path    string
	Flags   domain.Flags
	Changed bool  // false if the box was so already
	Err     error // if set, only ID may be too
}

func objectResult(folder domain.Path, object domain.Object, changed bool) ObjectResult {
	return ObjectResult{ID: object.ID, Path: folder.String() + "/" + object.ID.String(), Flags: object.Flags, Changed: changed}
}

// FolderResult is a folder that was created, renamed, copied or moved.
type FolderResult struct {
	ID   domain.FolderID
	Name string
	Path string
}

// stepDecision is a decision about at most domain.StepSize objects.
type stepDecision func(box *domain.Box, now time.Time, ids []domain.ObjectID) ([]domain.Event, []domain.Outcome, error)

// inSteps decides for any number of objects, and returns a result for each. Other commands
// get their turn between steps. An error means that some steps may have been taken and others not.
func (s *Service) inSteps(ctx context.Context, t Target, ids []domain.ObjectID, decide stepDecision) ([]ObjectResult, error) {
	results := make([]ObjectResult, 0, len(ids))
	for step := range slices.Chunk(ids, domain.StepSize) {
		done := len(results)
		err := s.run(ctx, t, domain.Needs{Objects: step}, func(box *domain.Box, now time.Time) ([]domain.Event, error) {
			events, outcomes, err := decide(box, now, step)
			results = results[:done]
			for i, outcome := range outcomes {
				results = append(results, resultOf(box, step[i], outcome))
			}
			return events, err
		})
		if err != nil {
			return nil, err
		}
	}
	return results, nil
}

func resultOf(box *domain.Box, id domain.ObjectID, o domain.Outcome) ObjectResult {
	switch {
	case o.Err != nil:
		return ObjectResult{ID: id, Err: o.Err}
	case o.After.ID == 0:
		return objectResult(box.PathAfter(nil, o.Before.Folder), o.Before, true)
	}
	same := o.After.ID == o.Before.ID && o.After.Folder == o.Before.Folder && o.After.Flags.Equal(o.Before.Flags)
	return objectResult(box.PathAfter(nil, o.After.Folder), o.After, !same)
}

// onFolder makes a decision whose last event places a folder. With no event, the result is the folder at ref.
func (s *Service) onFolder(ctx context.Context, t Target, ref domain.FolderRef, decide decision) (result FolderResult, err error) {
	err = s.run(ctx, t, domain.Needs{}, func(box *domain.Box, now time.Time) (events []domain.Event, err error) {
		if events, err = decide(box, now); err != nil {
			return nil, err
		}
		var folder domain.Folder
		if len(events) > 0 {
			folder = events[len(events)-1].Effect().Folders[0].After
		} else if folder, err = box.Folder(ref); err != nil {
			return nil, err
		}
		result = FolderResult{ID: folder.ID, Name: folder.Name.String(), Path: box.PathAfter(events, folder.ID).String()}
		return events, nil
	})
	return result, err
}

// unavailable returns err if it is an outage, and otherwise nil.
func unavailable(err error) error {
	if errors.Is(err, domain.ErrUnavailable) {
		return err
	}
	return nil
}
