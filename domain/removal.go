package domain

// ErrRemovalsPaused means that the store removes nothing by itself until an admin says so. Its reason says why.
var ErrRemovalsPaused = &Error{Kind: Conflict, Code: "removals-paused", Reason: "removals are paused"}

// Removal is a Setting that takes secrets away from everyone, auditors included.
type Removal interface {
	Setting
	// Through is the last revision whose Secret is removed.
	Through() uint64
}

// RemovedThrough is the last revision whose Secret nobody may be shown, or zero.
// It holds from the event on, even while a key that could open such a Secret still exists.
func (p Policy) RemovedThrough() uint64 {
	var through uint64
	for _, setting := range p {
		if removal, ok := setting.(Removal); ok {
			through = max(through, removal.Through())
		}
	}
	return through
}

// PurgeStep is the most revisions that one ContentPurged covers, which bounds the work of a read model.
const PurgeStep = 1000

// BoxErased removes every Secret that the box has. The box stays in use.
type BoxErased struct {
	noEffect
	Last   uint64 `json:"through"`
	Reason string `json:"reason"`
}

// ObjectsExpired follows a Removal, and takes the objects whose content it removed out of their folders.
type ObjectsExpired struct {
	Objects []Object `json:"objects"`
	Reason  string   `json:"reason"` // "retention" or "erasure"
}

// ContentPurged follows a Removal and its ObjectsExpired. No object is left whose
// content is at or before Last, so read models drop what they hold of it.
type ContentPurged struct {
	noEffect
	Last uint64 `json:"through"`
}

// Type implements Event.
func (BoxErased) Type() string { return "BoxErased" }

// Type implements Event.
func (ObjectsExpired) Type() string { return "ObjectsExpired" }

// Type implements Event.
func (ContentPurged) Type() string { return "ContentPurged" }

// Subject implements Setting.
func (BoxErased) Subject() string { return "erasure" }

// Subject implements Setting.
func (ContentPurged) Subject() string { return "purge" }

// Through implements Removal.
func (e BoxErased) Through() uint64 { return e.Last }

// Effect implements Event.
func (e ObjectsExpired) Effect() Effect { return ObjectsDeleted{e.Objects}.Effect() }

// PurgedThrough is the last revision that has been purged. Short of RemovedThrough, a removal is under way.
func (p Policy) PurgedThrough() uint64 {
	purged, _ := p[ContentPurged{}.Subject()].(ContentPurged)
	return purged.Last
}

// Erasure is the latest erasure of the box, or the zero one.
func (p Policy) Erasure() BoxErased {
	erased, _ := p[BoxErased{}.Subject()].(BoxErased)
	return erased
}

// Erase decides an erasure. Once decided it is final: a later hold keeps only what comes later.
func (b *Box) Erase(reason string) ([]Event, error) {
	if err := requireReason(reason); err != nil {
		return nil, err
	}
	if err := b.checkUnheld(); err != nil {
		return nil, err
	}
	return b.set(BoxErased{Last: b.revision, Reason: reason})
}

// Expire decides the end of those of the objects, at most StepSize, whose content has been removed.
func (b *Box) Expire(ids []ObjectID) []Event {
	expired := ObjectsExpired{Reason: "retention"}
	for _, id := range ids {
		if object, ok := b.objects[id]; ok && object.ContentAt <= b.removed {
			expired.Objects = append(expired.Objects, object)
		}
	}
	if b.policy.Erasure().Last == b.removed {
		expired.Reason = "erasure"
	}
	return eventIf(len(expired.Objects) > 0, expired)
}

// Purge decides that removed content up to a revision may be dropped. The caller has expired
// its objects, and no new one can have such content.
func (b *Box) Purge(through uint64) []Event {
	through = min(through, b.removed)
	return eventIf(through > b.policy.PurgedThrough(), ContentPurged{Last: through})
}
