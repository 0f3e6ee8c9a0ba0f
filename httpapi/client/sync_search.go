package client

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/network/retry"
)

const (
	seenFlag = `\Seen`
	// roundsPerComparison is how often a search looks at every object. The
	// three searches of NMS show no move, and no flag but \Seen.
	roundsPerComparison = 10
)

func (s *syncer) keepSearching(ctx context.Context, interval time.Duration, healthy func()) error {
	if err := s.takeStock(ctx); err != nil {
		return err
	}
	s.at.Token = ""
	for round := 0; ; round++ {
		var err error
		quick := round%roundsPerComparison != 0 && s.filter == nil
		if quick {
			err = s.searchForChanges(ctx)
		}
		if !quick || errors.Is(err, ErrInvalid) { // the store no longer knows the creation cursor
			err = s.compare(ctx)
		}
		if err != nil {
			return err
		}
		healthy()
		if err := retry.Sleep(ctx, interval); err != nil {
			return err
		}
	}
}

// compare reads every folder and object, though no payload, and applies what differs.
func (s *syncer) compare(ctx context.Context) error {
	if err := s.compareFolders(ctx); err != nil {
		return err
	}
	everything := createdSince("")
	if s.filter != nil {
		everything.SearchCriteria = s.filter
	}
	found, err := s.absorb(ctx, everything)
	if err != nil {
		return err
	}
	var changes Changes
	for id := range s.held.Objects {
		if _, ok := found[id]; !ok {
			changes.DeletedObjects = append(changes.DeletedObjects, id)
		}
	}
	s.unseen = found
	return s.apply(ctx, changes)
}

// searchForChanges is the simplified synchronisation of TS 24.282 §21.2.17.
func (s *syncer) searchForChanges(ctx context.Context) error {
	if err := s.compareFolders(ctx); err != nil {
		return err
	}
	created, err := s.absorb(ctx, createdSince(s.creationCursor))
	if err != nil {
		return err
	}
	unseen, err := s.absorb(ctx, selecting(nms.SearchCriterion{Type: nms.SearchFlag, Name: seenFlag, Value: "false"}))
	if err != nil {
		return err
	}
	doubtful := map[string]bool{}
	for _, earlier := range []map[string]bool{s.unseen, created} {
		for id, wasUnseen := range earlier {
			if wasUnseen && !unseen[id] {
				doubtful[id] = true
			}
		}
	}
	for ref, err := range s.client.Vanished(ctx) {
		if err != nil {
			return err
		}
		doubtful[ID(ref.ResourceURL)] = true
	}
	var changes Changes
	for id := range doubtful {
		if _, held := s.held.Objects[id]; held {
			if err := s.addFetched(ctx, &changes, s.client.box+"/objects/"+escape(id)); err != nil {
				return err
			}
		}
	}
	s.unseen = unseen
	return s.apply(ctx, changes)
}

func createdSince(cursor string) nms.SelectionCriteria {
	return selecting(nms.SearchCriterion{Type: nms.SearchCreatedObjects, Value: cursor})
}

// absorb applies, page by page, the objects of a search that differ from
// their copies. It returns the id of every object found, and whether that is unseen.
func (s *syncer) absorb(ctx context.Context, selection nms.SelectionCriteria) (map[string]bool, error) {
	found := map[string]bool{}
	for page, err := range paged("", func(cursor string) ([]nms.ObjectList, string, error) {
		page, err := s.client.SearchPage(ctx, s.client.from(cursor, selection))
		return []nms.ObjectList{page}, page.Cursor, err
	}) {
		if err != nil {
			return nil, err
		}
		var changes Changes
		for _, object := range page.Objects {
			found[ID(object.ResourceURL)] = !slices.ContainsFunc(object.Flags.Flags, func(flag string) bool { return strings.EqualFold(flag, seenFlag) })
			if same, err := s.holds(ctx, object); err != nil {
				return nil, err
			} else if !same {
				changes.Objects = append(changes.Objects, withoutPath(object))
			}
		}
		if err := s.apply(ctx, changes); err != nil {
			return nil, err
		}
		if page.CreationCursor != "" {
			s.creationCursor = page.CreationCursor
		}
	}
	return found, nil
}

// holds reports whether the replica has an object as it is. An equal lastModSeq
// is no proof: a store that was restored from a backup gives out the same ones again.
func (s *syncer) holds(ctx context.Context, object nms.Object) (bool, error) {
	id := ID(object.ResourceURL)
	if modSeq, held := s.held.Objects[id]; !held || modSeq != object.LastModSeq {
		return false, nil
	}
	held, err := s.replica.Object(ctx, id)
	sameFlags := slices.Equal(slices.Sorted(slices.Values(held.Flags.Flags)), slices.Sorted(slices.Values(object.Flags.Flags)))
	return sameFlags && ID(held.ParentFolder) == ID(object.ParentFolder), err
}

func (s *syncer) compareFolders(ctx context.Context) error {
	var changes Changes
	found := map[string]bool{}
	// A search with no criteria may or may not find the root.
	for _, selection := range []nms.SelectionCriteria{selecting(nms.SearchCriterion{Type: nms.SearchAttribute, Name: "Root", Value: "Yes"}), {}} {
		for folder, err := range s.client.SearchFolders(ctx, selection) {
			if errors.Is(err, ErrNotFound) && len(s.held.Folders) == 0 {
				return nil // the box is made by its first deposit
			} else if err != nil {
				return err
			}
			id, name := ID(folder.ResourceURL), valueOf(folder.Name)
			held, ok := s.held.Folders[id]
			if same := ok && held.LastModSeq == folder.LastModSeq && valueOf(held.Name) == name && ID(held.ParentFolder) == ID(folder.ParentFolder); !same && !found[id] {
				changes.Folders = append(changes.Folders, nms.Folder{ResourceURL: folder.ResourceURL, ParentFolder: folder.ParentFolder, Name: &name, LastModSeq: folder.LastModSeq})
			}
			found[id] = true
		}
	}
	for id := range s.held.Folders {
		if !found[id] {
			changes.DeletedFolders = append(changes.DeletedFolders, id)
		}
	}
	return s.apply(ctx, changes)
}
