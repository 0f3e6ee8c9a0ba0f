package commands

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// SetRetention gives a box its own retention, or with nil returns it to the default.
// What is then overdue goes in the next sweep.
func (s *Service) SetRetention(ctx context.Context, t Target, days *domain.Retention, reason string) error {
	return s.run(ctx, t, domain.Needs{}, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
		return box.SetRetention(days, reason)
	})
}
