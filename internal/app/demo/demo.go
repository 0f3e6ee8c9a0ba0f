// Package demo stores a made-up incident through the real commands. No person, unit or place in it exists.
package demo

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
)

// client marks every event of the demo.
const client = "made-up-demo"

// A play is the incident being stored.
type play struct {
	service *commands.Service
	boxes   map[string]*box // those that the play created; it touches no other
	now     time.Time       // in the story
}

type box struct {
	id     domain.MCDataID
	stored map[message]domain.ObjectID
}

type action func(context.Context, *play) error

// Seed stores the incident, as if it began at start, in those of its users' boxes that do not exist yet.
// Before each step it tells reach the time in the story, for a service whose clock is to follow it.
func Seed(ctx context.Context, service *commands.Service, start time.Time, reach func(time.Time)) error {
	p := &play{service: service, boxes: map[string]*box{}}
	for _, s := range slices.Concat([]step{{0, createBoxes}}, incident) {
		p.now = start.Add(time.Duration(s.minute * float64(time.Minute))).Round(time.Second)
		reach(p.now)
		if err := s.do(ctx, p); err != nil {
			return fmt.Errorf("minute %g of the incident: %w", s.minute, err)
		}
	}
	return nil
}

func (b *box) as(role, name string) commands.Target {
	return commands.Target{Box: b.id, Actor: domain.Actor{ID: name, Role: role, Client: client}}
}

func (b *box) byOwner() commands.Target  { return b.as("user", b.id.String()) }
func (b *box) byServer() commands.Target { return b.as("server", mcdataServer) }
func (b *box) byAdmin() commands.Target  { return b.as("admin", admin) }

// in makes an action on one user's box.
func in(user string, act func(context.Context, *play, *box) error) action {
	return func(ctx context.Context, p *play) error {
		if b := p.boxes[user]; b != nil {
			return act(ctx, p, b)
		}
		return nil
	}
}

func createBoxes(ctx context.Context, p *play) error {
	for _, user := range users {
		id, err := domain.ParseMCDataID(user)
		if err != nil {
			return err
		}
		b := &box{id: id, stored: map[message]domain.ObjectID{}}
		if created, err := p.service.CreateBox(ctx, b.byServer()); err != nil {
			return err
		} else if created {
			p.boxes[user] = b
		}
	}
	return nil
}

// allowStorage gives each user a profile that allows storage, and has them choose it.
func allowStorage(ctx context.Context, p *play) error {
	profile := domain.Profile{Store: true, StorePrivate: true}
	for group := range groups {
		id, err := domain.ParseMCDataID(group)
		if err != nil {
			return err
		}
		profile.StoreGroups = append(profile.StoreGroups, id)
	}
	all := domain.ScopeRequest{All: new(true)}
	for _, b := range p.boxes {
		if _, err := p.service.SetProfile(ctx, b.byAdmin(), domain.ProfileSet{Profile: profile}); err != nil {
			return err
		}
		if err := p.service.ChooseStorage(ctx, b.byOwner(), domain.StorageRequest{Private: all, Groups: all}); err != nil {
			return err
		}
	}
	return nil
}

func readAll(user string) action {
	return in(user, func(ctx context.Context, p *play, b *box) error {
		_, err := p.service.Flag(ctx, b.byOwner(), slices.Sorted(maps.Values(b.stored)), domain.AddFlags(domain.Flags{domain.Seen}))
		return err
	})
}

func file(user, folderName string, messages ...message) action {
	return in(user, func(ctx context.Context, p *play, b *box) error {
		name, err := domain.ParseFolderName(folderName)
		if err != nil {
			return err
		}
		folder, err := p.service.CreateFolder(ctx, b.byOwner(), domain.FolderByPath(nil), domain.Naming{Name: name}, nil)
		if err != nil {
			return err
		}
		var ids []domain.ObjectID
		for _, m := range messages {
			ids = append(ids, b.stored[m])
		}
		_, err = p.service.Move(ctx, b.byOwner(), ids, domain.FolderByID(folder.ID))
		return err
	})
}

func grantRead(user, to, reason string) action {
	return in(user, func(ctx context.Context, p *play, b *box) error {
		grantee, err := domain.ParseMCDataID(to)
		if err != nil {
			return err
		}
		_, err = p.service.Grant(ctx, b.byAdmin(), domain.AccessGranted{User: grantee, Access: domain.ReadAccess, Expires: p.now.Add(24 * time.Hour), Reason: reason})
		return err
	})
}

func keepFor(user string, days domain.Retention, reason string) action {
	return in(user, func(ctx context.Context, p *play, b *box) error {
		return p.service.SetRetention(ctx, b.byAdmin(), &days, reason)
	})
}

func hold(user, name, reason string) action {
	return in(user, func(ctx context.Context, p *play, b *box) error {
		_, err := p.service.PlaceHold(ctx, b.byAdmin(), name, reason)
		return err
	})
}
