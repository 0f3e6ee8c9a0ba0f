package commands

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// PlaceHold keeps retention and erasure from a box, and reports whether it had no hold of that name.
func (s *Service) PlaceHold(ctx context.Context, t Target, name, reason string) (created bool, err error) {
	err = s.run(ctx, t, domain.Needs{}, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
		_, held := box.Policy().Hold(name)
		created = !held
		return box.PlaceHold(name, reason)
	})
	return created, err
}

// ReleaseHold ends a hold, if the box has it.
func (s *Service) ReleaseHold(ctx context.Context, t Target, name, reason string) error {
	return s.run(ctx, t, domain.Needs{}, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
		return box.ReleaseHold(name, reason)
	})
}
