package domain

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
	if before.ContentAt != from {
		return nil, ErrStale.About(id.String())
	}
	after := before
	after.ContentAt, after.Size = b.revision+1, content.Payload.Size()
	if err := b.checkRoom(after.Usage().Minus(before.Usage())); err != nil {
		return nil, err
	}
	return []Event{FilesStored{Object: after, WasContentAt: from, WasSize: before.Size, Fetch: fetch, Content: &content}}, nil
}

// AbandonFetch decides to stop trying for an object's linked files.
func (b *Box) AbandonFetch(id ObjectID, cause *Error) ([]Event, error) {
	if _, err := b.Object(id); err != nil {
		return nil, err
	}
	return []Event{FetchAbandoned{Object: id, Reason: cause.Code}}, nil
}

// PendingFetch is an object with a linked file that is still to be fetched.
type PendingFetch struct {
	Box    MCDataID
	Object ObjectID
}
