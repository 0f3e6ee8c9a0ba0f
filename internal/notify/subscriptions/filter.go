package subscriptions

import (
	"context"

	"mcstore.example/mcstore/domain"
)

// A candidate is an item before or after a change. Its Path is that of the folder, followed by the suffix.
type candidate struct {
	domain.Item
	content *domain.Folded
	folder  domain.FolderID
	suffix  string
}

// passes reports whether the item matched before or after the change, so that a device also learns of what leaves its selection.
// Where the answer can no longer be had it passes too: a device can ignore an item, but cannot guess one.
//
// A replay never tests the content of what has been deleted, as the outcome would confirm a guess. It leaves out such an
// item's changes instead. So it passes every deletion, since the change that took the item out of the selection may be among those.
func (c *composer) passes(ctx context.Context, e entry) (bool, error) {
	switch {
	case e.objectID() == 0 && e.folder.Before.ID == 0 && e.folder.After.ID == 0:
		return false, nil
	case len(c.criteria.Criteria) == 0:
		return true, nil
	case c.needsContent && c.isReplayed(e) && e.object.After.ID == 0 && e.folder.After.ID == 0:
		return true, nil
	case e.objectID() == 0:
		return c.folderPasses(ctx, e)
	}
	var candidates []candidate
	for _, o := range []domain.Object{e.object.Before, e.object.After} {
		if o.ID == 0 {
			continue
		}
		item := candidate{folder: o.Folder, Item: domain.Item{
			Time: o.ID.Time(), Flags: o.Flags,
			Created: e.object.Before.ID == 0 && e.after.revision > c.step.liveFrom, Vanished: e.object.After.ID == 0,
		}}
		if c.needsContent {
			switch content, err := c.contentOf(ctx, e, o); {
			case err != nil:
				return false, err
			case content == nil && item.Vanished:
				return true, nil
			case content == nil:
				continue // it has been deleted or removed, so the event that says so follows
			default:
				item.content = content.folded
				c.tested += content.bytes * len(c.criteria.Criteria)
			}
		}
		candidates = append(candidates, item)
	}
	return c.anyMatches(ctx, candidates)
}

func (c *composer) folderPasses(ctx context.Context, e entry) (bool, error) {
	if c.needsContent && c.isReplayed(e) {
		// The deletion may have come after the replay was asked for, and is then tested. So the changes before it pass.
		if path, err := c.path(ctx, e.folder.After.ID); err != nil || path == nil {
			return e.folder.Before.ID != 0, err
		}
	}
	var candidates []candidate
	for _, f := range []domain.Folder{e.folder.Before, e.folder.After} {
		if f.ID == 0 {
			continue
		}
		item := candidate{Item: domain.Item{Time: f.ID.Time()}, content: domain.NewFolded(domain.Searchable{Attributes: f.Described()}), folder: f.ID}
		if f.Parent != 0 {
			item.folder, item.suffix = f.Parent, "/"+f.Name.String()
		}
		candidates = append(candidates, item)
	}
	return c.anyMatches(ctx, candidates)
}

func (c *composer) anyMatches(ctx context.Context, candidates []candidate) (bool, error) {
	for _, item := range candidates {
		if c.criteria.Has(domain.ByPreset) {
			path, err := c.path(ctx, item.folder)
			if err != nil || path == nil {
				return err == nil, err
			}
			item.Path = *path + item.suffix
		}
		selected, decided := c.criteria.MatchFolded(item.Item, item.content, func() bool { return c.turn.Yield(ctx) == nil })
		if selected || !decided {
			return selected, ctx.Err()
		}
	}
	return false, nil
}
