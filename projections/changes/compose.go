package changes

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"mcstore.example/mcstore/domain"
)

// A step is kept small, so that a long replay takes turns with live delivery, and a list suits a narrow link.
const (
	stepEntries = 500
	stepLists   = 50
	stepBytes   = 256 << 10
	// changeBytes is about what a change takes on the wire, with two URLs but none of a user's text.
	changeBytes = 350
	// lookUpAtOnce bounds the content that one statement reads.
	lookUpAtOnce = 100
)

// A step is one move of a subscription, with the lists that go out for it. There may be none.
type step struct {
	*Subscription
	to     Token
	lists  []Notification
	oldest uint64 // a removal through this revision takes away something that the lists say
	more   bool   // the head lies beyond
}

// compose works out a subscription's next step.
func (h *history) compose(ctx context.Context, sub *Subscription) (*step, error) {
	criteria, err := sub.Filter.criteria()
	if err != nil {
		return nil, err
	}
	c := composer{
		sieve: sieve{history: h, criteria: criteria, liveFrom: sub.liveFrom},
		step:  &step{Subscription: sub, to: sub.Position, oldest: max(sub.Position.revision, h.Policy.RemovedThrough()) + 1},
	}
	switch err := c.gather(ctx); {
	case errors.Is(err, errOtherHistory):
		c.step.to = *cmp.Or(sub.sending, new(h.head()))
		c.newList().Reset = true
	case err != nil:
		return nil, err
	case len(c.step.lists) == 0 && (sub.owed || sub.sending != nil):
		c.newList()
	}
	if n := len(c.step.lists); n > 0 {
		c.step.lists[n-1].Token = c.step.to
	}
	c.step.more = c.step.to != h.head()
	return c.step, nil
}

type composer struct {
	sieve
	step           *step
	entries, bytes int
}

// gather moves the step forward until it is done.
func (c *composer) gather(ctx context.Context) error {
	for !c.done() {
		page, err := c.entriesAfter(ctx, c.step.to)
		if err != nil || len(page) == 0 {
			return err
		}
		for entries := range slices.Chunk(page, lookUpAtOnce) {
			if err := c.add(ctx, entries); err != nil || c.done() {
				return err
			}
		}
	}
	return nil
}

// done reports whether the step has gone far enough. One that repeats an attempt ends where that did,
// so that an index always stands for the same changes.
func (c *composer) done() bool {
	if c.step.sending != nil {
		return c.step.to == *c.step.sending
	}
	maxLists := stepLists
	if c.step.channel == "" {
		maxLists = 1
	}
	return c.entries >= stepEntries || c.bytes >= stepBytes || (len(c.step.lists) == maxLists && c.listIsFull())
}

func (c *composer) listIsFull() bool {
	lists := c.step.lists
	return c.step.sending == nil && c.step.MaxEvents > 0 && len(lists[len(lists)-1].Changes) >= int(c.step.MaxEvents)
}

func (c *composer) newList() *Notification {
	s := c.step
	s.lists = append(s.lists, Notification{Subscription: s.Subscription, Index: s.Index + uint64(len(s.lists))})
	return &s.lists[len(s.lists)-1]
}

func (c *composer) add(ctx context.Context, entries []entry) error {
	if err := c.describe(ctx, entries); err != nil {
		return err
	}
	receipts, err := c.receipts(ctx, entries)
	if err != nil {
		return err
	}
	hidden, err := c.hidden(ctx, entries)
	if err != nil {
		return err
	}
	for _, e := range entries {
		if c.done() {
			break
		}
		passes, err := c.passes(ctx, e)
		if err != nil {
			return err
		}
		if passes {
			if len(c.step.lists) == 0 || c.listIsFull() {
				c.newList()
			}
			list := &c.step.lists[len(c.step.lists)-1]
			change := c.changeOf(e, receipts)
			if hidden[change.Object.ID] {
				change.Attributes = nil
			}
			list.Changes, list.Token = append(list.Changes, change), e.after
			c.bytes += change.size()
		}
		c.step.to = e.after
		c.entries++
	}
	return nil
}

func (c *composer) receipts(ctx context.Context, entries []entry) (map[domain.ObjectID][]domain.Receipt, error) {
	if !c.step.Receipts {
		return nil, nil
	}
	var ids []domain.ObjectID
	for _, e := range entries {
		if id := e.object.After.ID; id != 0 {
			ids = append(ids, id)
		}
	}
	return c.reader.Receipts(ctx, c.box, ids)
}

// hidden returns the deleted objects among those that are replayed to someone other than the owner.
// A grant is to the box as it is, and a restart token must not turn it into one to the box as it was.
func (c *composer) hidden(ctx context.Context, entries []entry) (map[domain.ObjectID]bool, error) {
	if c.step.Subscriber == c.box || len(c.step.AttributeNames) == 0 {
		return nil, nil
	}
	hidden := map[domain.ObjectID]bool{}
	for _, e := range entries {
		if id := cmp.Or(e.object.After.ID, e.object.Before.ID); id != 0 && e.after.revision <= c.liveFrom {
			hidden[id] = true
		}
	}
	if len(hidden) == 0 {
		return hidden, nil
	}
	recalled, err := c.reader.Recall(ctx, c.box, domain.Needs{Objects: slices.Collect(maps.Keys(hidden))})
	for _, present := range recalled.Objects {
		delete(hidden, present.ID)
	}
	return hidden, err
}

func (c *composer) changeOf(e entry, receipts map[domain.ObjectID][]domain.Receipt) Change {
	change := Change{Folder: e.folder.After, Object: e.object.After, ModSeq: e.after.revision, Expired: e.expired}
	if change.Folder.ID == 0 && change.Object.ID == 0 {
		change.Folder, change.Object, change.Gone = e.folder.Before, e.object.Before, true
	}
	description := c.descriptions[change.Object.ContentAt]
	if description == nil {
		return change
	}
	c.step.oldest = min(c.step.oldest, description.ContentAt)
	change.CorrelationID, change.CorrelationTag = description.CorrelationID, description.CorrelationTag
	change.Receipts = receipts[e.object.After.ID]
	for _, attribute := range description.Attributes {
		if slices.ContainsFunc(c.step.AttributeNames, func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), attribute.Name) }) {
			change.Attributes = append(change.Attributes, attribute)
		}
	}
	return change
}

// size is about what the change takes on the wire.
func (c Change) size() int {
	const framing = 32 // of each flag, value or receipt
	size := changeBytes + len(c.Folder.Name.String()) + len(c.CorrelationID) + len(c.CorrelationTag)
	for _, flag := range c.Object.Flags.Names() {
		size += framing + len(flag)
	}
	for _, attribute := range c.Attributes {
		size += framing + len(attribute.Name)
		for _, value := range attribute.Values {
			size += framing + len(value)
		}
	}
	for _, receipt := range c.Receipts {
		size += 3*framing + len(receipt.By) + len(receipt.Type)
	}
	return size
}
