package domain

// ErrRemoved refuses to bring back what retention or an erasure has taken.
var ErrRemoved = &Error{Kind: Conflict, Code: "removed", Reason: "its content was removed by retention or an erasure"}

// ObjectsRestored gives deleted objects back to the box's users, under the ids that they had.
type ObjectsRestored struct {
	Objects []Object `json:"objects"`
	Reason  string   `json:"reason,omitempty"`
}

// Type implements Event.
func (ObjectsRestored) Type() string { return "ObjectsRestored" }

// Effect implements Event.
func (e ObjectsRestored) Effect() Effect {
	return Effect{Objects: mapped(e.Objects, func(o Object) ObjectChange { return ObjectChange{After: o} })}
}

// Restore decides the return of at most StepSize objects, given those of them that were deleted,
// as they last were. One whose folder is gone goes to the Inbox, and one that is there is in no event.
func (b *Box) Restore(ids []ObjectID, deleted map[ObjectID]Object, reason string) ([]Event, []Outcome, error) {
	if !b.Exists() {
		return nil, nil, b.errNoBox()
	}
	if err := checkReason(reason); err != nil {
		return nil, nil, err
	}
	outcomes := make([]Outcome, len(ids))
	decided := make(map[ObjectID]Outcome, len(ids))
	var restored []Object
	var added Usage
	for i, id := range ids {
		outcome, repeated := decided[id]
		if !repeated {
			outcome = b.restore(id, deleted, added)
			if outcome.Err == nil && outcome.Before.ID == 0 {
				restored, added = append(restored, outcome.After), added.Plus(outcome.After.Usage())
			}
		}
		outcomes[i], decided[id] = outcome, outcome
	}
	return eventIf(len(restored) > 0, ObjectsRestored{restored, reason}), outcomes, nil
}

func (b *Box) restore(id ObjectID, deleted map[ObjectID]Object, added Usage) Outcome {
	object, present := b.objects[id]
	if !present {
		object = deleted[id]
		if latest, known := b.deleted[id]; known { // its files may have come since the caller looked
			object = latest
		}
	}
	switch {
	case object.ID == 0:
		return Outcome{Err: ErrNoObject.About(id.String())}
	case object.ContentAt <= b.removed:
		return Outcome{Err: ErrRemoved.About(id.String())}
	case present:
		return Outcome{ObjectChange: ObjectChange{object, object}}
	}
	if b.tree.nodes[object.Folder] == nil {
		object.Folder = b.tree.inbox()
	}
	return Outcome{ObjectChange{After: object}, b.checkRoom(added.Plus(object.Usage()))}
}
