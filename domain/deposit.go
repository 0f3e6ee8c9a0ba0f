package domain

import "time"

const maxIdempotencyKeyBytes = 255

// ObjectStored is a deposit by a server or an upload by a user.
type ObjectStored struct {
	Object  Object   `json:"object"`
	Key     Hash     `json:"key,omitzero"`    // see DepositKey
	Fetch   bool     `json:"fetch,omitempty"` // a linked file is still to be fetched
	Content *Content `json:"-"`               // nil once erased
}

// Type implements Event.
func (ObjectStored) Type() string { return "ObjectStored" }

// Effect implements Event.
func (e ObjectStored) Effect() Effect { return Effect{Objects: []ObjectChange{{After: e.Object}}} }

// Secret implements SealedEvent.
func (e ObjectStored) Secret() Secret { return Secret{Content: e.Content} }

// WithSecret implements SealedEvent.
func (e ObjectStored) WithSecret(s Secret) Event {
	e.Content = s.Content
	return e
}

// DepositKey identifies a deposit across retries. One depositor's keys never meet another's.
// An empty key gives the zero Hash, which is no key.
func DepositKey(depositor, key string) (Hash, error) {
	if key == "" {
		return Hash{}, nil
	}
	if err := CheckLine("Idempotency-Key", key, maxIdempotencyKeyBytes); err != nil {
		return Hash{}, err
	}
	return hashFields(depositor, key), nil
}

// KeyedDeposit is what is remembered of a deposit that had a key.
type KeyedDeposit struct {
	Object      ObjectID
	Folder      FolderID // where the object is, or where it was put if it is gone
	Fingerprint Hash     // of its content
}

// Deposit is a request to store an object.
type Deposit struct {
	Folder  FolderRef // zero for the Inbox; folders missing from a path are created
	Flags   Flags
	Content Content // as Checked returned it
	Key     Hash
	Fetch   bool
}

// Repeated returns the id and folder of the object that an earlier deposit with the key stored.
func (b *Box) Repeated(key Hash) (Object, bool) {
	earlier, ok := b.deposits[key]
	return Object{ID: earlier.Object, Folder: earlier.Folder}, ok
}

// Deposit decides the storing of an object (TS 24.282 §21.2.5A, §21.2.15), which is its last event.
// A repeated deposit is no event.
func (b *Box) Deposit(now time.Time, d Deposit) ([]Event, error) {
	if earlier, ok := b.deposits[d.Key]; ok {
		if earlier.Fingerprint != d.Content.Fingerprint() {
			return nil, ErrKeyReused.About("Idempotency-Key")
		}
		return nil, nil
	}
	return b.Creating(now, func(b *Box) ([]Event, error) {
		ids := b.ids(now)
		folder, events, err := b.depositFolder(ids, d.Folder)
		if err != nil {
			return nil, err
		}
		object := Object{
			ID: ids.object(), Folder: folder, Flags: d.Flags,
			ContentAt: b.revision + uint64(len(events)) + 1, Size: d.Content.Payload.Size(),
		}
		if err := b.checkRoom(object.Usage()); err != nil {
			return nil, err
		}
		return append(events, ObjectStored{Object: object, Key: d.Key, Fetch: d.Fetch, Content: &d.Content}), nil
	})
}

func (b *Box) depositFolder(ids *idSource, ref FolderRef) (FolderID, []Event, error) {
	if ref.IsZero() {
		return b.tree.inbox(), nil, nil
	}
	if ref.path == nil {
		parent, err := b.parent(ref)
		return parent, nil, err
	}
	parent, missing := b.tree.walk(ref.path)
	if len(missing) == 0 {
		return parent, nil, nil
	}
	if err := b.checkFolderRoom(parent, len(missing), len(missing)); err != nil {
		return 0, nil, err
	}
	var events []Event
	for _, name := range missing {
		folder := Folder{ID: ids.folder(), Parent: parent, Name: name}
		events, parent = append(events, FolderCreated{Folder: folder}), folder.ID
	}
	return parent, events, nil
}
