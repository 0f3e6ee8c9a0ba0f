package commands

import (
	"context"
	"errors"

	"mcstore.example/mcstore/domain"
)

// Loss is what a change would remove for good, at once or in the next sweep.
type Loss struct {
	Through uint64       // the last revision whose content would go; zero if none would
	Present domain.Usage // the objects that users see
	Deleted domain.Usage // those that only auditors see
}

// PreviewErase is Erase as a dry run: it refuses alike, and changes nothing.
func (s *Service) PreviewErase(ctx context.Context, id domain.MCDataID, reason string) (Loss, error) {
	return s.preview(ctx, id, func(box *domain.Box) ([]domain.Event, error) { return box.Erase(reason) })
}

// PreviewSetRetention is SetRetention as a dry run.
func (s *Service) PreviewSetRetention(ctx context.Context, id domain.MCDataID, days *domain.Retention, reason string) (Loss, error) {
	return s.preview(ctx, id, func(box *domain.Box) ([]domain.Event, error) { return box.SetRetention(days, reason) })
}

// PreviewReleaseHold is ReleaseHold as a dry run. Releasing the last hold lets retention catch up.
func (s *Service) PreviewReleaseHold(ctx context.Context, id domain.MCDataID, name, reason string) (Loss, error) {
	return s.preview(ctx, id, func(box *domain.Box) ([]domain.Event, error) { return box.ReleaseHold(name, reason) })
}

func (s *Service) preview(ctx context.Context, id domain.MCDataID, decide func(*domain.Box) ([]domain.Event, error)) (Loss, error) {
	head, err := s.config.ReadModel.Head(ctx, id)
	if err != nil {
		return Loss{}, err
	}
	box := domain.NewBox(id, s.config.Limits, head)
	events, err := decide(box)
	if err != nil {
		return Loss{}, err
	}
	for _, event := range events {
		box.Apply(box.Next(s.config.Now(), domain.Actor{}, event))
	}
	survey := domain.Survey{Revision: box.Policy().RemovedThrough(), Through: box.Policy().RemovedThrough()}
	if len(box.Policy().Holds()) == 0 {
		confirmed, err := s.config.allowRemovals(ctx)
		if errors.Is(err, domain.ErrRemovalsPaused) {
			confirmed = s.config.Now() // the loss is that of the first sweep after the pause
		} else if err != nil {
			return Loss{}, err
		}
		if err := s.survey(ctx, id, box.Policy(), confirmed, &survey); err != nil {
			return Loss{}, err
		}
	}
	return s.measure(ctx, id, head.Policy.RemovedThrough(), survey.Through)
}

func (s *Service) measure(ctx context.Context, box domain.MCDataID, after, through uint64) (loss Loss, err error) {
	for ; after < through; after = loss.Through {
		loss.Through = min(after+domain.PurgeStep, through)
		present, deleted, err := s.config.Custody.Holdings.MeasureContent(ctx, box, after+1, loss.Through)
		if err != nil {
			return Loss{}, err
		}
		loss.Present, loss.Deleted = loss.Present.Plus(present), loss.Deleted.Plus(deleted)
	}
	return loss, nil
}
