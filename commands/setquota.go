package commands

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// SetQuota gives a box its own quota, or with nil returns it to the default.
func (s *Service) SetQuota(ctx context.Context, t Target, quota *domain.Quota, reason string) error {
	return s.run(ctx, t, domain.Needs{}, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
		return box.SetQuota(quota, reason)
	})
}
