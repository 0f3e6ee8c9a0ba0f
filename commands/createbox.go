package commands

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// CreateBox opens an account, and reports whether it is new (TS 23.282 §7.13.3.7).
func (s *Service) CreateBox(ctx context.Context, t Target) (created bool, err error) {
	err = s.run(ctx, t, domain.Needs{}, func(box *domain.Box, now time.Time) ([]domain.Event, error) {
		created = !box.Exists()
		return box.Create(now), nil
	})
	return created, err
}
