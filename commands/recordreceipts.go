package commands

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// RecordReceipts notes who received, read or downloaded a message (TS 23.282 §5.10).
func (s *Service) RecordReceipts(ctx context.Context, t Target, id domain.ObjectID, receipts []domain.Receipt) error {
	return s.run(ctx, t, domain.Needs{Objects: []domain.ObjectID{id}}, func(box *domain.Box, now time.Time) ([]domain.Event, error) {
		return box.RecordReceipts(now, id, receipts)
	})
}
