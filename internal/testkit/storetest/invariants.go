package storetest

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
)

// CheckInvariants replays the whole log. Each box's chain must hold, each event must start from
// the state that the one before left, and the read model must show the result.
func (s *Store) CheckInvariants() {
	s.t.Helper()
	err := errMovedOn
	for tries := 0; errors.Is(err, errMovedOn) && tries < maxChecks; tries++ {
		err = s.checkInvariants(context.Background())
	}
	if err != nil {
		s.t.Errorf("invariant broken: %v", err)
	}
}

// maxChecks is how often work in the background may move a box on during the check.
const maxChecks = 20

var errMovedOn = errors.New("it is ahead of the log that was replayed")

func (s *Store) checkInvariants(ctx context.Context) error {
	head, err := s.Storage.Log.Head(ctx)
	if err != nil || head == 0 {
		return err
	}
	boxes := map[domain.MCDataID]*replay{}
	reached := errors.New("reached the head")
	err = s.Storage.Log.Follow(ctx, 0, func(batch []eventlog.Record) error {
		for _, stored := range batch {
			if id, isBox := journal.BoxOf(stored.Stream); isBox {
				if boxes[id] == nil {
					boxes[id] = &replay{box: domain.NewBox(id, domain.Limits{}, domain.Head{}), objects: map[domain.ObjectID]domain.Object{}}
				}
				if err := boxes[id].apply(ctx, s.Storage.Journal, stored); err != nil {
					return fmt.Errorf("event %d of %s: %w", stored.Revision, id, err)
				}
			}
			if stored.Position >= head {
				return reached
			}
		}
		return nil
	})
	if !errors.Is(err, reached) {
		return err
	}
	if err := s.Mailbox.Await(ctx, uint64(head)); err != nil {
		return err
	}
	for id, r := range boxes {
		if err := s.compare(ctx, r); err != nil {
			return fmt.Errorf("read model of %s: %w", id, err)
		}
	}
	return nil
}

type replay struct {
	box     *domain.Box
	last    domain.Record
	objects map[domain.ObjectID]domain.Object // all that ever were; zero if gone
}

func (r *replay) apply(ctx context.Context, j *journal.Journal, stored eventlog.Record) error {
	record, err := j.Decode(ctx, stored)
	switch {
	case err != nil:
		return err
	case record.Previous != r.last.Hash || record.Revision != r.last.Revision+1:
		return fmt.Errorf("follows %s, want %s at revision %d", record.Previous, r.last.Hash, r.last.Revision)
	case record.Time.Before(r.last.Time) && stored.Type != (domain.ClockSetBack{}).Type():
		return fmt.Errorf("time %s is before %s", record.Time, r.last.Time)
	}
	effect := record.Event.Effect()
	for _, change := range effect.Objects {
		if was := r.objects[max(change.Before.ID, change.After.ID)]; !sameObject(was, change.Before) {
			return fmt.Errorf("starts from %+v, want %+v", change.Before, was)
		}
		r.objects[max(change.Before.ID, change.After.ID)] = change.After
	}
	r.box.Apply(record)
	r.last = record
	for _, change := range effect.Objects {
		if _, err := r.box.Folder(domain.FolderByID(change.After.Folder)); err != nil && change.After.ID != 0 {
			return fmt.Errorf("puts %s in no folder: %w", change.After.ID, err)
		}
	}
	return nil
}

func sameObject(a, b domain.Object) bool {
	return a.ID == b.ID && a.Folder == b.Folder && a.ContentAt == b.ContentAt && a.Size == b.Size && a.Flags.Equal(b.Flags)
}

func (s *Store) compare(ctx context.Context, r *replay) error {
	head, err := s.Mailbox.Head(ctx, r.box.ID())
	if err != nil {
		return err
	}
	if head.Revision > r.last.Revision {
		return errMovedOn
	}
	if head.Revision != r.last.Revision || head.Hash != r.last.Hash {
		return fmt.Errorf("is at %d %s, want %d %s", head.Revision, head.Hash, r.last.Revision, r.last.Hash)
	}
	if len(head.Policy)+len(r.box.Policy()) > 0 && !reflect.DeepEqual(head.Policy, r.box.Policy()) {
		return fmt.Errorf("has the policy %+v, want %+v", head.Policy, r.box.Policy())
	}
	root, err := r.box.Folder(domain.FolderByPath(nil))
	if err != nil {
		return err
	}
	reachable := r.box.Subtree(root.ID)
	if len(reachable) != len(head.Folders) {
		return fmt.Errorf("has %d folders, and %d are reachable from the root", len(head.Folders), len(reachable))
	}
	var present int64
	for _, want := range reachable {
		got, err := s.Mailbox.Folder(ctx, r.box.ID(), domain.FolderByID(want.ID))
		if path := r.box.PathAfter(nil, want.ID).String(); err != nil || got.Parent != want.Parent || got.Usage != want.Usage || got.Path != path {
			return errors.Join(err, fmt.Errorf("has the folder %+v, want %+v at %q", got, want, path))
		}
		present += want.Usage.Objects
	}
	return s.compareObjects(ctx, r, present)
}

func (s *Store) compareObjects(ctx context.Context, r *replay, present int64) error {
	var needs domain.Needs
	for id := range r.objects {
		needs.Objects = append(needs.Objects, id)
	}
	recalled, err := s.Mailbox.Recall(ctx, r.box.ID(), needs)
	if err != nil {
		return err
	}
	if recalled.Revision > r.last.Revision {
		return errMovedOn
	}
	if int64(len(recalled.Objects)) != present {
		return fmt.Errorf("has %d objects, want %d in reachable folders", len(recalled.Objects), present)
	}
	for _, got := range recalled.Objects {
		if want := r.objects[got.ID]; !sameObject(got, want) {
			return fmt.Errorf("has the object %+v, want %+v", got, want)
		}
	}
	return nil
}
