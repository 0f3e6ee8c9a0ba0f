package domain

import "time"

// ObjectsFlagged changes the flags of objects (TS 24.282 §21.2.3).
type ObjectsFlagged struct {
	Objects []FlaggedObject `json:"objects"`
}

// FlaggedObject is an object with its new flags.
type FlaggedObject struct {
	Object
	WasFlags Flags `json:"wasFlags,omitempty"`
}

// ObjectsMoved files objects in another folder (TS 24.282 §21.2.10).
type ObjectsMoved struct {
	Objects []MovedObject `json:"objects"`
}

// MovedObject is an object in its new folder.
type MovedObject struct {
	Object
	WasFolder FolderID `json:"wasFolder"`
}

// ObjectsCopied makes new objects that share the content of others (TS 24.282 §21.2.6).
type ObjectsCopied struct {
	Objects []CopiedObject `json:"objects"`
}

// CopiedObject is a copy.
type CopiedObject struct {
	Object
	Source ObjectID `json:"source"`
}

// ObjectsDeleted hides objects from the box's users. Auditors still see them (TS 24.282 §21.2.4).
type ObjectsDeleted struct {
	Objects []Object `json:"objects"`
}

// Type implements Event.
func (ObjectsFlagged) Type() string { return "ObjectsFlagged" }

// Type implements Event.
func (ObjectsMoved) Type() string { return "ObjectsMoved" }

// Type implements Event.
func (ObjectsCopied) Type() string { return "ObjectsCopied" }

// Type implements Event.
func (ObjectsDeleted) Type() string { return "ObjectsDeleted" }

// Effect implements Event.
func (e ObjectsFlagged) Effect() Effect {
	return Effect{Objects: mapped(e.Objects, func(o FlaggedObject) ObjectChange {
		before := o.Object
		before.Flags = o.WasFlags
		return ObjectChange{before, o.Object}
	})}
}

// Effect implements Event.
func (e ObjectsMoved) Effect() Effect {
	return Effect{Objects: mapped(e.Objects, func(o MovedObject) ObjectChange {
		before := o.Object
		before.Folder = o.WasFolder
		return ObjectChange{before, o.Object}
	})}
}

// Effect implements Event.
func (e ObjectsCopied) Effect() Effect {
	return Effect{Objects: mapped(e.Objects, func(o CopiedObject) ObjectChange { return ObjectChange{After: o.Object} })}
}

// Effect implements Event.
func (e ObjectsDeleted) Effect() Effect {
	return Effect{Objects: mapped(e.Objects, func(o Object) ObjectChange { return ObjectChange{Before: o} })}
}

// Outcome is what became of one object named in a step.
type Outcome struct {
	ObjectChange
	Err error
}

// step decides for each named object, of which there are at most StepSize. It returns an outcome
// for each name, and the items that decide gave. An object named twice is decided once.
func step[T any](b *Box, ids []ObjectID, decide func(Object) (after Object, item *T, err error)) ([]Outcome, []T) {
	outcomes := make([]Outcome, len(ids))
	first := make(map[ObjectID]int, len(ids))
	var items []T
	for i, id := range ids {
		if earlier, repeated := first[id]; repeated {
			outcomes[i] = outcomes[earlier]
			continue
		}
		first[id] = i
		o := &outcomes[i]
		if o.Before, o.Err = b.Object(id); o.Err != nil {
			continue
		}
		var item *T
		if o.After, item, o.Err = decide(o.Before); item != nil {
			items = append(items, *item)
		}
	}
	return outcomes, items
}

func eventIf(happened bool, event Event) []Event {
	if !happened {
		return nil
	}
	return []Event{event}
}

// Flag decides a change of flags. An object that it leaves as it was is in no event.
func (b *Box) Flag(ids []ObjectID, change FlagChange) ([]Event, []Outcome) {
	outcomes, flagged := step(b, ids, func(o Object) (Object, *FlaggedObject, error) {
		was, flags := o.Flags, change(o.Flags)
		switch {
		case len(flags) > maxFlags:
			return o, nil, errTooManyFlags
		case flags.Equal(was):
			return o, nil, nil
		}
		o.Flags = flags
		return o, &FlaggedObject{o, was}, nil
	})
	return eventIf(len(flagged) > 0, ObjectsFlagged{flagged}), outcomes
}

// Move decides the filing of objects in a folder.
func (b *Box) Move(ids []ObjectID, to FolderRef) ([]Event, []Outcome, error) {
	target, err := b.parent(to)
	if err != nil {
		return nil, nil, err
	}
	outcomes, moved := step(b, ids, func(o Object) (Object, *MovedObject, error) {
		was := o.Folder
		if was == target {
			return o, nil, nil
		}
		o.Folder = target
		return o, &MovedObject{o, was}, nil
	})
	return eventIf(len(moved) > 0, ObjectsMoved{moved}), outcomes, nil
}

// Copy decides copies of objects in a folder. An outcome's After is the copy.
func (b *Box) Copy(now time.Time, ids []ObjectID, to FolderRef) ([]Event, []Outcome, error) {
	target, err := b.parent(to)
	if err != nil {
		return nil, nil, err
	}
	newIDs := b.ids(now)
	var added Usage
	outcomes, copies := step(b, ids, func(o Object) (Object, *CopiedObject, error) {
		if err := b.checkRoom(added.Plus(o.Usage())); err != nil {
			return Object{}, nil, err
		}
		added = added.Plus(o.Usage())
		source := o.ID
		o.ID, o.Folder = newIDs.object(), target
		return o, &CopiedObject{o, source}, nil
	})
	return eventIf(len(copies) > 0, ObjectsCopied{copies}), outcomes, nil
}

// Delete decides the removal of objects from the users' view. A hold does not stop
// it, since it removes nothing that an auditor sees.
func (b *Box) Delete(ids []ObjectID) ([]Event, []Outcome) {
	outcomes, deleted := step(b, ids, func(o Object) (Object, *Object, error) { return Object{}, &o, nil })
	return eventIf(len(deleted) > 0, ObjectsDeleted{deleted}), outcomes
}
