package client

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"mcstore.example/mcstore/httpapi/nms"
)

// connected loads the box unless the notifications will carry on from the checkpoint.
// The subscription came first, so what changes during the load is not missed.
func (s *syncer) connected(ctx context.Context, continuous bool) error {
	s.at.Channel, s.at.Subscription = s.follower.Channel, s.follower.Subscription
	if !continuous {
		s.at.Token = ""
	}
	if err := s.takeStock(ctx); err != nil {
		return err
	}
	if s.at.Token == "" {
		if err := s.compare(ctx); err != nil {
			return err
		}
	}
	return s.reach(ctx, s.follower.Token, Changes{})
}

// checked looks at the folders, whose events a filter on objects may keep back.
func (s *syncer) checked(ctx context.Context) error {
	if s.follower.options.Filter == nil {
		return nil
	}
	return s.compareFolders(ctx)
}

func (s *syncer) received(ctx context.Context, list nms.EventList) (err error) {
	var changes Changes
	switch {
	case slices.ContainsFunc(list.Events, func(e nms.Event) bool { return e.ResetBox != nil }):
		err = s.reload(ctx)
	case s.volatile():
		err = s.compare(ctx) // the notification is only a trigger (TS 24.282 §21.2.22.1)
	default:
		changes, err = s.changesOf(ctx, list.Events)
	}
	if err != nil {
		return err
	}
	if s.filter != nil && slices.ContainsFunc(changes.Objects, s.orphan) {
		if err := s.compareFolders(ctx); err != nil {
			return err
		}
		changes.Folders, changes.DeletedFolders = nil, nil // these are older than what was just read
	}
	return s.reach(ctx, cmp.Or(list.RestartToken, s.at.Token), changes)
}

func (s *syncer) orphan(object nms.Object) bool {
	_, held := s.held.Folders[ID(object.ParentFolder)]
	return !held
}

// reload drops everything first, because after a resetBox an id may stand for something else.
func (s *syncer) reload(ctx context.Context) error {
	all := Changes{DeletedFolders: slices.Collect(maps.Keys(s.held.Folders)), DeletedObjects: slices.Collect(maps.Keys(s.held.Objects))}
	if err := s.reach(ctx, "", all); err != nil {
		return err
	}
	return s.compare(ctx)
}

// changesOf takes the last event about each item, which states all of it that can change.
func (s *syncer) changesOf(ctx context.Context, events []nms.Event) (changes Changes, err error) {
	folders, objects := map[string]bool{}, map[string]bool{}
	// news reports whether an event is the last about its item, and later than the copy held.
	news := func(met map[string]bool, id string, modSeq, held uint64) bool {
		last := !met[id]
		met[id] = true
		return last && (modSeq == 0 || modSeq > held)
	}
	var changed []nms.ChangedObject
	for _, event := range slices.Backward(events) {
		if e := event.ChangedObject; e != nil {
			if id := ID(e.ResourceURL); news(objects, id, e.LastModSeq, s.held.Objects[id]) {
				changed = append(changed, *e)
			}
		}
		if e := cmp.Or(event.DeletedObject, event.ExpiredObject); e != nil {
			id := ID(e.ResourceURL)
			if modSeq, held := s.held.Objects[id]; news(objects, id, e.LastModSeq, modSeq) && held {
				changes.DeletedObjects = append(changes.DeletedObjects, id)
			}
		}
		if e := event.ChangedFolder; e != nil {
			if id := ID(e.ResourceURL); news(folders, id, e.LastModSeq, s.held.Folders[id].LastModSeq) {
				changes.Folders = append(changes.Folders, nms.Folder{ResourceURL: e.ResourceURL, ParentFolder: e.ParentFolder, Name: &e.Name, LastModSeq: e.LastModSeq})
			}
		}
		if e := cmp.Or(event.DeletedFolder, event.ExpiredFolder); e != nil {
			id := ID(e.ResourceURL)
			if folder, held := s.held.Folders[id]; news(folders, id, e.LastModSeq, folder.LastModSeq) && held {
				changes.DeletedFolders = append(changes.DeletedFolders, id)
			}
		}
	}
	slices.Reverse(changes.Folders)
	for _, event := range slices.Backward(changed) {
		if err := s.addChanged(ctx, &changes, event); err != nil {
			return changes, err
		}
	}
	return changes, nil
}

// addChanged spares a request if the event says all that is new about an object that is held.
func (s *syncer) addChanged(ctx context.Context, changes *Changes, event nms.ChangedObject) error {
	id := ID(event.ResourceURL)
	if _, held := s.held.Objects[id]; held {
		object, err := s.replica.Object(ctx, id)
		if err != nil {
			return err
		}
		// The href of a linked file changes when the store fetches it, and no event has hrefs.
		linked := func(part nms.PayloadPartInfo) bool { return !strings.HasPrefix(part.Href, object.ResourceURL+"/") }
		if !slices.ContainsFunc(object.PayloadParts, linked) {
			object.ParentFolder, object.Flags.Flags, object.LastModSeq = event.ParentFolder, event.Flags.Flags, event.LastModSeq
			changes.Objects = append(changes.Objects, object)
			return nil
		}
	}
	return s.addFetched(ctx, changes, event.ResourceURL)
}

// addFetched adds an object as it is now, or its deletion.
func (s *syncer) addFetched(ctx context.Context, changes *Changes, resource string) error {
	object, err := s.client.Object(ctx, resource)
	if err == nil {
		changes.Objects = append(changes.Objects, withoutPath(object))
	}
	if !errors.Is(err, ErrNotFound) {
		return err
	}
	if _, held := s.held.Objects[ID(resource)]; held {
		changes.DeletedObjects = append(changes.DeletedObjects, ID(resource))
	}
	return nil
}

func withoutPath(object nms.Object) nms.Object {
	object.Path, object.ParentFolderPath = "", nil
	return object
}
