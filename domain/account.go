package domain

import "time"

// BoxCreated opens an account, with its root and its Inbox (TS 23.282 §7.13.3.7).
type BoxCreated struct {
	Root  Folder `json:"root"`
	Inbox Folder `json:"inbox"`
}

// Type implements Event.
func (BoxCreated) Type() string { return "BoxCreated" }

// Effect implements Event.
func (e BoxCreated) Effect() Effect {
	return Effect{Folders: []FolderChange{{After: e.Root}, {After: e.Inbox}}}
}

// Create decides the opening of the account, which is no event if it exists.
func (b *Box) Create(now time.Time) []Event {
	if b.Exists() {
		return nil
	}
	ids := b.ids(now)
	root := Folder{ID: ids.folder()}
	return []Event{BoxCreated{Root: root, Inbox: Folder{ID: ids.folder(), Parent: root.ID, Name: InboxName}}}
}

// Creating makes a decision that opens the account first if need be.
// A refusal leaves it unopened.
func (b *Box) Creating(now time.Time, decide func(*Box) ([]Event, error)) ([]Event, error) {
	if b.Exists() {
		return decide(b)
	}
	created := b.Create(now)
	opened := NewBox(b.id, b.limits, Head{})
	opened.Apply(opened.Next(now, Actor{}, created[0]))
	events, err := decide(opened)
	if err != nil {
		return nil, err
	}
	return append(created, events...), nil
}
