package domain

import (
	"maps"
	"slices"
	"time"
)

// Box is one user's account. It always holds the head of the box, which is small however many
// objects there are. Of the objects it knows those that were recalled or applied since Forget.
type Box struct {
	id       MCDataID
	limits   Limits
	revision uint64
	hash     Hash
	time     time.Time
	lastID   int64
	tree     tree
	usage    Usage
	policy   Policy
	removed  uint64 // the policy's RemovedThrough

	objects  map[ObjectID]Object
	deleted  map[ObjectID]Object // as they last were
	receipts map[ObjectID][]Receipt
	deposits map[Hash]KeyedDeposit
	recalled IDRange
	taken    map[int64]bool // of the recalled range; nil if there is none
}

// Head is what a read model keeps so that a Box can be had without replaying its history.
// The zero Head is a box that does not exist.
type Head struct {
	Revision uint64
	Hash     Hash
	Time     time.Time
	LastID   int64 // the highest id given to a folder or an object
	Folders  []FolderUsage
	Policy   Policy
}

// FolderUsage is a folder and the measure of the objects directly in it.
type FolderUsage struct {
	Folder
	Usage Usage
}

// NewBox returns the box at a head.
func NewBox(id MCDataID, limits Limits, head Head) *Box {
	b := &Box{
		id: id, limits: limits,
		revision: head.Revision, hash: head.Hash, time: head.Time, lastID: head.LastID,
		policy: maps.Clone(head.Policy), removed: head.Policy.RemovedThrough(),
	}
	for _, f := range head.Folders {
		b.tree.put(f.Folder)
		b.count(f.ID, f.Usage)
	}
	return b
}

// ID is the owner's MCData ID.
func (b *Box) ID() MCDataID { return b.id }

// Revision is the number of events in the box's history.
func (b *Box) Revision() uint64 { return b.revision }

// Exists reports whether the account has been created.
func (b *Box) Exists() bool { return b.revision > 0 }

// Policy is the box's settings. The caller must not modify it.
func (b *Box) Policy() Policy { return b.policy }

// Weight is roughly proportional to the memory that the head takes.
func (b *Box) Weight() int { return 1 + len(b.tree.nodes) + len(b.policy) }

// Object returns an object that the box knows. One whose content is removed is as good as
// expired: no decision may copy it, or carry its content into a later event.
func (b *Box) Object(id ObjectID) (Object, error) {
	object, ok := b.objects[id]
	if !ok || b.removed > 0 && object.ContentAt <= b.removed {
		return Object{}, ErrNoObject.About(id.String())
	}
	return object, nil
}

func (b *Box) errNoBox() error { return ErrNoBox.About(b.id.String()) }

// Needs names what decisions will look at beyond the head.
type Needs struct {
	Objects []ObjectID
	Keys    []Hash // of deposits
}

// Recollection answers Needs. What it leaves out does not exist at its revision.
type Recollection struct {
	Revision uint64
	Objects  []Object
	Deleted  []Object // those that are gone from the users' view, but whose content is kept
	Receipts map[ObjectID][]Receipt
	Deposits map[Hash]KeyedDeposit
}

// Recall replaces what the box knows beyond its head. The revisions of the two must be equal.
func (b *Box) Recall(r Recollection) {
	b.recalled, b.taken = IDRange{}, nil
	b.objects, b.deleted, b.receipts, b.deposits = nil, nil, r.Receipts, r.Deposits
	for _, object := range r.Deleted {
		put(&b.deleted, object.ID, object)
	}
	for _, object := range r.Objects {
		put(&b.objects, object.ID, object)
	}
}

// Forget leaves only the head.
func (b *Box) Forget() { b.Recall(Recollection{}) }

// Next returns the record that would follow the head, without its Hash.
func (b *Box) Next(now time.Time, actor Actor, event Event) Record {
	now = now.UTC().Truncate(time.Microsecond)
	if _, setBack := event.(ClockSetBack); !setBack && now.Before(b.time) {
		now = b.time
	}
	return Record{Box: b.id, Revision: b.revision + 1, Time: now, Actor: actor, Previous: b.hash, Event: event, Key: b.keyLabel(now)}
}

// Following returns the record that would follow r, an event of the same decision.
func (r Record) Following(event Event) Record {
	r.Revision, r.Previous, r.Hash, r.Event = r.Revision+1, r.Hash, Hash{}, event
	return r
}

// Apply moves the box on by the next record of its history.
func (b *Box) Apply(r Record) {
	b.revision, b.hash, b.time = r.Revision, r.Hash, r.Time
	effect := r.Event.Effect()
	b.lastID = max(b.lastID, effect.LastID())
	b.noteTaken(effect)
	for _, change := range effect.Folders {
		if change.After.ID == 0 {
			b.tree.remove(change.Before.ID)
		} else {
			b.tree.put(change.After)
		}
	}
	for _, change := range effect.Objects {
		if before := change.Before; before.ID != 0 {
			b.count(before.Folder, Usage{}.Minus(before.Usage()))
			delete(b.objects, before.ID)
		}
		if after := change.After; after.ID != 0 {
			b.count(after.Folder, after.Usage())
			put(&b.objects, after.ID, after)
			delete(b.deleted, after.ID)
		}
	}
	switch e := r.Event.(type) {
	case Setting:
		put(&b.policy, e.Subject(), e)
		b.removed = b.policy.RemovedThrough()
	case ObjectStored:
		if e.Key != (Hash{}) && e.Content != nil {
			put(&b.deposits, e.Key, KeyedDeposit{e.Object.ID, e.Object.Folder, e.Content.Fingerprint()})
		}
	case ObjectsDeleted:
		for _, object := range e.Objects {
			put(&b.deleted, object.ID, object)
		}
	case FilesStoredAfterDelete:
		put(&b.deleted, e.Object.ID, e.Object)
	case ReceiptsRecorded:
		put(&b.receipts, e.Object.ID, slices.Concat(b.receipts[e.Object.ID], e.Receipts))
	case ObjectsCopied:
		for _, c := range e.Objects {
			put(&b.receipts, c.ID, b.receipts[c.Source])
		}
	}
}

// LastID is the highest id among the items that remain.
func (e Effect) LastID() int64 {
	var last int64
	for _, change := range e.Folders {
		last = max(last, int64(change.After.ID))
	}
	for _, change := range e.Objects {
		last = max(last, int64(change.After.ID))
	}
	return last
}

func (b *Box) count(folder FolderID, change Usage) {
	b.usage = b.usage.Plus(change)
	if n := b.tree.nodes[folder]; n != nil {
		n.usage = n.usage.Plus(change)
	}
}

// put makes maps on first use, since most cached boxes never need theirs.
func put[M ~map[K]V, K comparable, V any](m *M, key K, value V) {
	if *m == nil {
		*m = M{}
	}
	(*m)[key] = value
}
