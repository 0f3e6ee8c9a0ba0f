package subscriptions

import (
	"context"
	"slices"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/notify"
)

// maxCachedBytes is how much content a history keeps when it reads more.
const maxCachedBytes = 4 << 20

// A content is a description that the subscriptions of a job share.
type content struct {
	notify.Description
	folded *domain.Folded // nil unless it was read for a filter
	bytes  int
}

// isReplayed reports whether the entry is from before the subscription was made, or last moved to a token.
func (c *composer) isReplayed(e entry) bool { return e.after.revision <= c.step.replayThrough }

// findDeleted notes which of the entries' objects had been deleted when the replay was asked for.
// A deletion hides an object from the owner and from guests, and a restart token must not undo that.
func (c *composer) findDeleted(ctx context.Context, entries []entry) (err error) {
	var ids []domain.ObjectID
	for _, e := range entries {
		if e.objectID() != 0 && c.isReplayed(e) {
			ids = append(ids, e.objectID())
		}
	}
	if c.deleted = nil; len(ids) > 0 {
		c.deleted, err = c.reader.DeletedBy(ctx, c.box, ids, c.step.replayThrough)
	}
	return err
}

// mayShow reports whether the subscriber may learn anything of the content that an object has in an entry.
func (c *composer) mayShow(e entry, o domain.Object) bool {
	return o.ContentAt > c.removed && (!c.isReplayed(e) || !slices.Contains(c.deleted, o.ID))
}

// contentOf returns nil for content that is gone or may not be shown. It reads ahead for the pending entries.
func (c *composer) contentOf(ctx context.Context, e entry, o domain.Object) (*content, error) {
	if !c.mayShow(e, o) {
		return nil, nil
	}
	if !c.isCached(o.ContentAt) {
		if c.cachedBytes > maxCachedBytes {
			c.contents, c.cachedBytes = map[uint64]*content{}, 0
		}
		wanted := []uint64{o.ContentAt}
		for _, next := range c.pending {
			for _, o := range []domain.Object{next.object.Before, next.object.After} {
				if c.mayShow(next, o) && !c.isCached(o.ContentAt) && !slices.Contains(wanted, o.ContentAt) {
					wanted = append(wanted, o.ContentAt)
				}
			}
		}
		if err := c.readContents(ctx, wanted, c.needsContent); err != nil {
			return nil, err
		}
	}
	return c.contents[o.ContentAt], nil
}

func (c *composer) isCached(at uint64) bool {
	cached, known := c.contents[at]
	return known && (cached == nil || cached.folded != nil || !c.needsContent)
}

// readContents reads the first of the revisions at least.
func (h *history) readContents(ctx context.Context, revisions []uint64, forFilter bool) error {
	found, n, err := h.reader.DescribeFirst(ctx, h.box, revisions, forFilter)
	for _, at := range revisions[:n] {
		h.contents[at] = nil
	}
	for _, description := range found {
		read, measured := &content{Description: description}, domain.Searchable{Attributes: description.Attributes}
		if forFilter {
			read.folded, measured = domain.NewFolded(description.Searchable), description.Searchable
		}
		for _, text := range measured.Texts() {
			read.bytes += len(text) + 16 // a string's header
		}
		h.contents[description.ContentAt], h.cachedBytes = read, h.cachedBytes+read.bytes
	}
	return err
}

// receiptsOf returns an object's receipts as they are now. It reads ahead for the pending entries.
func (c *composer) receiptsOf(ctx context.Context, id domain.ObjectID) (_ []domain.Receipt, err error) {
	if _, known := c.receipts[id]; !known {
		wanted := []domain.ObjectID{id}
		for _, next := range c.pending {
			if other := next.object.After.ID; other != 0 && !slices.Contains(wanted, other) {
				wanted = append(wanted, other)
			}
		}
		c.receipts, err = c.reader.ReceiptsOfFirst(ctx, c.box, wanted)
	}
	return c.receipts[id], err
}
