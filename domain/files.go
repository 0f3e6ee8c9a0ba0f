package domain

import "slices"

// ErrUserLink refuses to fetch a file, because a user supplied its link.
var ErrUserLink = &Error{Kind: Forbidden, Code: "user-link", Reason: "this store fetches only the files whose links a server deposited"}

// FilesStored gives an object new content, in which files that were only linked are stored
// (TS 24.282 §21.2.24).
type FilesStored struct {
	Object       Object   `json:"object"`
	WasContentAt uint64   `json:"wasContentAt"`
	WasSize      int64    `json:"wasSize"`
	Fetch        bool     `json:"fetch,omitempty"` // another linked file is still to be fetched
	Content      *Content `json:"-"`               // nil once erased
}

// Type implements Event.
func (FilesStored) Type() string { return "FilesStored" }

// Effect implements Event.
func (e FilesStored) Effect() Effect {
	before := e.Object
	before.ContentAt, before.Size = e.WasContentAt, e.WasSize
	return Effect{Objects: []ObjectChange{{before, e.Object}}}
}

// Secret implements SealedEvent.
func (e FilesStored) Secret() Secret { return Secret{Content: e.Content} }

// WithSecret implements SealedEvent.
func (e FilesStored) WithSecret(s Secret) Event {
	e.Content = s.Content
	return e
}

// FilesStoredAfterDelete is FilesStored for an object that its user deleted while the fetch was pending.
// The object stays deleted, so only auditors see the files.
type FilesStoredAfterDelete FilesStored

// Type implements Event.
func (FilesStoredAfterDelete) Type() string { return "FilesStoredAfterDelete" }

// Effect implements Event.
func (FilesStoredAfterDelete) Effect() Effect { return Effect{} }

// Secret implements SealedEvent.
func (e FilesStoredAfterDelete) Secret() Secret { return Secret{Content: e.Content} }

// WithSecret implements SealedEvent.
func (e FilesStoredAfterDelete) WithSecret(s Secret) Event {
	e.Content = s.Content
	return e
}

// FetchAbandoned tells an auditor why a linked file is not in the store. The object keeps its link.
type FetchAbandoned struct {
	noEffect
	Object ObjectID `json:"object"`
	Reason string   `json:"reason"` // the code of an Error
}

// Type implements Event.
func (FetchAbandoned) Type() string { return "FetchAbandoned" }

// StoreFiles decides new content for an object. It is ErrStale if the object
// no longer has the content from which the new one was made.
func (b *Box) StoreFiles(id ObjectID, from uint64, content Content, fetch bool) ([]Event, error) {
	before, err := b.Object(id)
	if err != nil {
		return nil, err
	}
	stored, err := b.filesStored(before, from, content, fetch)
	if err != nil {
		return nil, err
	}
	if err := b.checkRoom(stored.Object.Usage().Minus(before.Usage())); err != nil {
		return nil, err
	}
	return []Event{stored}, nil
}

// CompleteFetch is StoreFiles for a fetch that has been pending since the deposit. A user cannot
// keep its files from auditors by deleting the object, nor under a hold by filling the box.
func (b *Box) CompleteFetch(id ObjectID, from uint64, content Content, fetch bool) ([]Event, error) {
	before, deleted, err := b.keptObject(id)
	if err != nil {
		return nil, err
	}
	if !deleted && !b.held() {
		return b.StoreFiles(id, from, content, fetch)
	}
	stored, err := b.filesStored(before, from, content, fetch)
	if err != nil {
		return nil, err
	}
	if deleted {
		return []Event{FilesStoredAfterDelete(stored)}, nil
	}
	return []Event{stored}, nil
}

func (b *Box) filesStored(before Object, from uint64, content Content, fetch bool) (FilesStored, error) {
	if before.ContentAt != from {
		return FilesStored{}, ErrStale.About(before.ID.String())
	}
	after := before
	after.ContentAt, after.Size = b.revision+1, content.Payload.Size()
	// A link that was passed over may be to a server that the settings allow again later.
	fetch = fetch || b.held() && slices.ContainsFunc(content.Payload.Parts, func(p Part) bool { return !p.Stored() })
	return FilesStored{Object: after, WasContentAt: from, WasSize: before.Size, Fetch: fetch, Content: &content}, nil
}

// keptObject is Object that also finds a deleted one whose content is not removed.
func (b *Box) keptObject(id ObjectID) (object Object, deleted bool, err error) {
	if object = b.deleted[id]; object.ContentAt > b.removed {
		return object, true, nil
	}
	object, err = b.Object(id)
	return object, false, err
}

// AbandonFetch decides to stop trying for an object's linked files.
func (b *Box) AbandonFetch(id ObjectID, cause *Error) ([]Event, error) {
	if _, _, err := b.keptObject(id); err != nil {
		return nil, err
	}
	return []Event{FetchAbandoned{Object: id, Reason: cause.Code}}, nil
}

// PendingFetch is an object with a linked file that is still to be fetched.
type PendingFetch struct {
	Box    MCDataID
	Object ObjectID
}
