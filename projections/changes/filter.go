package changes

import (
	"context"

	"mcstore.example/mcstore/domain"
)

// A sieve applies one subscription's filter.
type sieve struct {
	*history
	criteria domain.Criteria
	liveFrom uint64
}

// A candidate is an item before or after a change. Its Path is that of the folder, followed by the suffix.
type candidate struct {
	domain.Item
	folder domain.FolderID
	suffix string
}

// passes reports whether the item matched before or after the change, so that a device also learns of what leaves its selection.
// Where the answer can no longer be had it passes too: a device can ignore an item, but cannot guess one.
func (s sieve) passes(ctx context.Context, e entry) (bool, error) {
	if e.folder.Before.ID == 0 && e.folder.After.ID == 0 && e.object.Before.ID == 0 && e.object.After.ID == 0 {
		return false, nil
	}
	if len(s.criteria.Criteria) == 0 {
		return true, nil
	}
	var candidates []candidate
	for _, f := range []domain.Folder{e.folder.Before, e.folder.After} {
		if f.ID == 0 {
			continue
		}
		c := candidate{Item: domain.Item{Searchable: domain.Searchable{Attributes: f.Described()}, Time: f.ID.Time()}, folder: f.ID}
		if f.Parent != 0 {
			c.folder, c.suffix = f.Parent, "/"+f.Name.String()
		}
		candidates = append(candidates, c)
	}
	for _, o := range []domain.Object{e.object.Before, e.object.After} {
		if o.ID == 0 {
			continue
		}
		c := candidate{folder: o.Folder, Item: domain.Item{
			Time: o.ID.Time(), Flags: o.Flags,
			Created: e.object.Before.ID == 0 && e.after.revision > s.liveFrom, Vanished: e.object.After.ID == 0,
		}}
		if description := s.descriptions[o.ContentAt]; description != nil {
			c.Searchable = description.Searchable
		} else if s.criteria.NeedContent() {
			if c.Vanished {
				return true, nil
			}
			continue // its content has been removed, so its expiry follows
		}
		candidates = append(candidates, c)
	}
	return s.anyMatches(ctx, candidates)
}

func (s sieve) anyMatches(ctx context.Context, candidates []candidate) (bool, error) {
	for _, c := range candidates {
		if s.criteria.Has(domain.ByPreset) {
			path, err := s.path(ctx, c.folder)
			if err != nil || path == nil {
				return err == nil, err
			}
			c.Path = *path + c.suffix
		}
		if s.criteria.Match(c.Item) {
			return true, nil
		}
	}
	return false, nil
}
