package domain

import "time"

// Event is something that happened to a box. Each one leaves the box valid.
type Event interface {
	// Type is the stored name of the event.
	Type() string
	// Effect names every item that the event touches.
	Effect() Effect
}

// Effect is an event in the terms that read models, devices and auditors need:
// each touched item as it was and as it is.
type Effect struct {
	Folders []FolderChange
	Objects []ObjectChange
}

// FolderChange has a zero Before.ID for a creation and a zero After.ID for a deletion.
type FolderChange struct{ Before, After Folder }

// ObjectChange has a zero Before.ID for a creation and a zero After.ID for a deletion.
type ObjectChange struct{ Before, After Object }

// Folder is the whole state of a folder.
type Folder struct {
	ID         FolderID   `json:"id"`
	Parent     FolderID   `json:"parent,omitzero"` // zero for the root
	Name       FolderName `json:"name"`
	Attributes Attributes `json:"attributes,omitempty"`
}

// Object is the changeable state of an object, and the way to its content.
type Object struct {
	ID        ObjectID `json:"id"`
	Folder    FolderID `json:"folder"`
	Flags     Flags    `json:"flags,omitempty"`
	ContentAt uint64   `json:"contentAt"` // the revision of the event that holds its content
	Size      int64    `json:"size"`      // of the stored payload
}

// Usage is what the object adds to its folder.
func (o Object) Usage() Usage {
	if o.Flags.Has(Seen) {
		return Usage{Objects: 1, Bytes: o.Size}
	}
	return Usage{Objects: 1, Unread: 1, Bytes: o.Size}
}

// Secret is the part of an event that is sealed, so that destroying a key erases it.
// The zero Secret is what is left afterwards.
type Secret struct {
	Content  *Content  `json:"content,omitempty"`
	Receipts []Receipt `json:"receipts,omitempty"`
}

// SealedEvent is an event with a Secret.
type SealedEvent interface {
	Event
	Secret() Secret
	WithSecret(Secret) Event
}

// Actor says who asked for a change.
type Actor struct {
	ID      string // an MCData ID, or the name of a server or an operator
	Role    string // in which they acted
	Client  string // the OAuth or MCData client, if known
	Request string // the id of the request, as in the server's log
}

// StoreActor is the store acting by itself, for the named job.
func StoreActor(job string) Actor { return Actor{ID: "mcstore", Role: "store", Client: job} }

// Record is an event with its place in the history of a box.
type Record struct {
	Box      MCDataID
	Revision uint64    // from 1; it is the lastModSeq of the items that the event touches
	Time     time.Time // never before that of the previous record, except in a ClockSetBack
	Actor    Actor
	Previous Hash // of the previous record; zero for the first
	Hash     Hash // of this record's stored bytes
	Event    Event
	// Key labels the key that seals the event's Secret. It means nothing for other events.
	Key string
	// ClockBehind means that Time is in doubt, for being before a time that the store had already seen.
	ClockBehind bool
}

// Entry is a record in its stored form, ready to be appended.
type Entry struct {
	ID   [16]byte // makes a repeated append harmless
	Type string
	Data []byte
	Hash Hash
}

func mapped[T, C any](items []T, change func(T) C) []C {
	changes := make([]C, len(items))
	for i, item := range items {
		changes[i] = change(item)
	}
	return changes
}
