package commands

import (
	"context"
	"slices"
	"time"

	"mcstore.example/mcstore/domain"
)

// Grant lets another user into a box, and reports whether they had no grant before.
func (s *Service) Grant(ctx context.Context, t Target, grant domain.AccessGranted) (created bool, err error) {
	err = s.run(ctx, t, domain.Needs{}, func(box *domain.Box, now time.Time) ([]domain.Event, error) {
		created = !slices.ContainsFunc(box.Policy().Grants(), func(g domain.AccessGranted) bool { return g.User == grant.User })
		return box.Grant(now, grant)
	})
	return created, err
}

// Revoke ends a user's grant, if they have one.
func (s *Service) Revoke(ctx context.Context, t Target, user domain.MCDataID, reason string) error {
	return s.run(ctx, t, domain.Needs{}, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
		return box.Revoke(user, reason)
	})
}
