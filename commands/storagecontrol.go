package commands

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// StorageControl is the operator's part in what is stored for users.
type StorageControl struct {
	// DefaultProfile is the profile of a user who has none.
	DefaultProfile domain.Profile
	// Enforce refuses a deposit by an MCData server that the user's profile and choice do not cover.
	Enforce bool
	// Describe returns the attributes of content, with those that its parts imply. Enforce needs it.
	Describe func(domain.Content) domain.Attributes
}

// SetProfile loads a user's profile, opens their account if need be, and reports whether they had no profile before.
func (s *Service) SetProfile(ctx context.Context, t Target, profile domain.ProfileSet) (created bool, err error) {
	err = s.run(ctx, t, domain.Needs{}, func(box *domain.Box, now time.Time) ([]domain.Event, error) {
		created = !s.storageRules(box).OwnProfile
		return box.Creating(now, func(box *domain.Box) ([]domain.Event, error) { return box.SetProfile(profile) })
	})
	return created, err
}

// ChooseStorage turns storage on or off as a user asks, and opens their account if need be (TS 24.282 §21.3.3.2).
func (s *Service) ChooseStorage(ctx context.Context, t Target, request domain.StorageRequest) error {
	return s.run(ctx, t, domain.Needs{}, func(box *domain.Box, now time.Time) ([]domain.Event, error) {
		return box.Creating(now, func(box *domain.Box) ([]domain.Event, error) {
			return box.ChooseStorage(request, s.config.StorageControl.DefaultProfile)
		})
	})
}

// StorageRules returns the rules in force for a user, who need have no box.
func (s *Service) StorageRules(ctx context.Context, user domain.MCDataID) (domain.StorageRules, error) {
	policy, err := s.config.ReadModel.Policy(ctx, user)
	return policy.StorageRules(user, s.config.StorageControl.DefaultProfile), err
}

func (s *Service) storageRules(box *domain.Box) domain.StorageRules {
	return box.Policy().StorageRules(box.ID(), s.config.StorageControl.DefaultProfile)
}

// depositCheck returns the test that a new deposit has to pass, or nil if the depositor is trusted.
func (s *Service) depositCheck(t Target, content domain.Content) func(*domain.Box) error {
	if !s.config.StorageControl.Enforce || t.Actor.Role != "server" {
		return nil
	}
	attributes := s.config.StorageControl.Describe(content)
	return func(box *domain.Box) error { return s.storageRules(box).Check(attributes) }
}
