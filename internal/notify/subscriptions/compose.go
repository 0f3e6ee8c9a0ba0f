package subscriptions

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/fairshare"
)

// A step is kept small, so that a long replay takes turns with live delivery, and a list suits a narrow link.
const (
	stepEntries = 500
	stepLists   = 50
	stepBytes   = 256 << 10
	// stepTested is about how many bytes the criteria of a step look through.
	stepTested = 256 << 20
	// changeBytes is about what a change takes on the wire, with two URLs but none of a user's text.
	changeBytes = 350
	// lookUpAtOnce is how many entries one statement asks about.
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
func (h *history) compose(ctx context.Context, turn *fairshare.Turn, sub *Subscription) (*step, error) {
	criteria, err := sub.Filter.criteria()
	if err != nil {
		return nil, err
	}
	c := composer{
		history: h, turn: turn, criteria: criteria, needsContent: criteria.NeedContent(), attributeNames: map[string]bool{},
		step: &step{Subscription: sub, to: sub.Position, oldest: max(sub.Position.revision, h.removed) + 1},
	}
	for _, name := range sub.AttributeNames {
		c.attributeNames[domain.Fold(strings.TrimSpace(name))] = true
	}
	switch err := c.gather(ctx); {
	case errors.Is(err, errOtherHistory):
		c.step.to = *cmp.Or(sub.sending, new(h.head()))
		c.newList().Reset = true
	case err != nil:
		return nil, err
	case len(c.step.lists) == 0 && (c.showGap || sub.sending != nil):
		c.newList()
	}
	if n := len(c.step.lists); n > 0 {
		c.step.lists[n-1].Token = c.step.to
	}
	c.step.more = c.step.to != h.head()
	return c.step, nil
}

// A composer makes one step.
type composer struct {
	*history
	step           *step
	turn           *fairshare.Turn
	criteria       domain.Criteria
	needsContent   bool            // the criteria do
	attributeNames map[string]bool // folded

	pending  []entry           // those of the present look-up that have yet to be added
	deleted  []domain.ObjectID // among those of the present look-up
	receipts map[domain.ObjectID][]domain.Receipt

	entries, bytes, tested int
	showGap                bool // earlier lists may have been dropped, so one goes out even if it is empty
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
	return c.entries >= stepEntries || c.bytes >= stepBytes || c.tested >= stepTested || (len(c.step.lists) == maxLists && c.listIsFull())
}

func (c *composer) listIsFull() bool {
	lists := c.step.lists
	return c.step.sending == nil && c.step.MaxEvents > 0 && len(lists[len(lists)-1].Changes) >= int(c.step.MaxEvents)
}

func (c *composer) newList() *Notification {
	s := c.step
	c.bytes += len(s.CallbackData)
	s.lists = append(s.lists, Notification{Subscription: s.Subscription, Index: s.Index + uint64(len(s.lists))})
	return &s.lists[len(s.lists)-1]
}

func (c *composer) add(ctx context.Context, entries []entry) error {
	if err := c.findDeleted(ctx, entries); err != nil {
		return err
	}
	for c.pending = entries; len(c.pending) > 0 && !c.done(); c.pending = c.pending[1:] {
		e := c.pending[0]
		if err := c.turn.Yield(ctx); err != nil {
			return err
		}
		passes, err := c.passes(ctx, e)
		if err != nil {
			return err
		}
		if passes {
			change, err := c.changeOf(ctx, e)
			if err != nil {
				return err
			}
			if len(c.step.lists) == 0 || c.listIsFull() {
				c.newList()
			}
			list := &c.step.lists[len(c.step.lists)-1]
			list.Changes, list.Token = append(list.Changes, change), e.after
			c.bytes += change.size()
		}
		c.step.to, c.showGap = e.after, c.showGap || c.followsDrops(e)
		c.entries++
	}
	return nil
}

// followsDrops reports whether lists that the subscription queued before an entry may not reach the device:
// it is a removal, or a grant to the subscriber, whose earlier one may have ended.
func (c *composer) followsDrops(e entry) bool {
	_, removal := e.event.(domain.Removal)
	grant, _ := e.event.(domain.AccessGranted)
	return (removal || grant.User == c.step.Subscriber) && c.step.channel != "" && c.step.Index > 1 && !c.isReplayed(e)
}

func (c *composer) changeOf(ctx context.Context, e entry) (Change, error) {
	change := Change{Folder: e.folder.After, Object: e.object.After, ModSeq: e.after.revision}
	if change.Folder.ID == 0 && change.Object.ID == 0 {
		change.Folder, change.Object, change.Gone = e.folder.Before, e.object.Before, true
		_, change.Expired = e.event.(domain.ObjectsExpired)
	}
	content, err := c.contentOf(ctx, e, change.Object)
	if content == nil {
		return change, err
	}
	c.step.oldest = min(c.step.oldest, content.ContentAt)
	change.CorrelationID, change.CorrelationTag = content.CorrelationID, content.CorrelationTag
	for _, attribute := range content.Attributes {
		if len(c.attributeNames) > 0 && c.attributeNames[domain.Fold(attribute.Name)] {
			change.Attributes = append(change.Attributes, attribute)
		}
	}
	if c.step.Receipts && !change.Gone {
		change.Receipts, err = c.receiptsOf(ctx, change.Object.ID)
	}
	return change, err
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
