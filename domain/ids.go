package domain

import (
	"fmt"
	"strconv"
	"time"
)

// An id is the microsecond of its creation, raised where needed to exceed every earlier id
// of the box. So ids sort by age, and a box restored from a backup never gives out an id
// that a device knows from the history that was lost. Zero is no id.
// After a ClockSetBack, ids are the present time again, and pass over those that are taken.
type (
	// ObjectID names an object within its box, for ever.
	ObjectID int64
	// FolderID names a folder within its box, for ever.
	FolderID int64
)

// ParseObjectID reads what String wrote. Anything else is ErrNoObject.
func ParseObjectID(text string) (ObjectID, error) {
	id, ok := parseID('o', text)
	if !ok {
		return 0, ErrNoObject.About(shown(text))
	}
	return ObjectID(id), nil
}

// ParseFolderID reads what String wrote. Anything else is ErrNoFolder.
func ParseFolderID(text string) (FolderID, error) {
	id, ok := parseID('f', text)
	if !ok {
		return 0, ErrNoFolder.About(shown(text))
	}
	return FolderID(id), nil
}

func parseID(prefix byte, text string) (int64, bool) {
	if text == "" || text[0] != prefix {
		return 0, false
	}
	id, err := strconv.ParseInt(text[1:], 16, 64)
	return id, err == nil && id > 0 && strconv.FormatInt(id, 16) == text[1:]
}

// shown makes unchecked input fit for an error.
func shown(text string) string { return CleanText(fmt.Sprintf("%.100s", text)) }

func (id ObjectID) String() string { return "o" + strconv.FormatInt(int64(id), 16) }
func (id FolderID) String() string { return "f" + strconv.FormatInt(int64(id), 16) }

// Time is when the object was stored.
func (id ObjectID) Time() time.Time { return time.UnixMicro(int64(id)).UTC() }

// Time is when the folder was created.
func (id FolderID) Time() time.Time { return time.UnixMicro(int64(id)).UTC() }

// FirstObjectIDAt is the lowest id of an object stored at or after t.
func FirstObjectIDAt(t time.Time) ObjectID {
	return ObjectID(t.Add(time.Microsecond - 1).UnixMicro())
}

// MarshalText writes the id as String does.
func (id ObjectID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// MarshalText writes the id as String does.
func (id FolderID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText is ParseObjectID.
func (id *ObjectID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseObjectID(string(text))
	return err
}

// UnmarshalText is ParseFolderID.
func (id *FolderID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseFolderID(string(text))
	return err
}

// IDRange is the ids from First up to, but not including, Until.
type IDRange struct{ First, Until int64 }

// idsAtHand is more than the time that one round of decisions takes.
const idsAtHand = time.Minute

// IsAhead reports whether a fast clock has given the box a time or an id that is still to come.
func (b *Box) IsAhead(now time.Time) bool {
	limit := now.Add(ClockTolerance)
	return b.time.After(limit) || b.lastID > limit.UnixMicro()
}

// NextIDs is the range from which a box that IsAhead is about to take ids.
func (b *Box) NextIDs(now time.Time) IDRange {
	first := max(now.UnixMicro(), b.time.UnixMicro())
	return IDRange{first, first + idsAtHand.Microseconds()}
}

// RecallIDs says which ids of a range are taken. Until the next Recall, the box gives out the others.
func (b *Box) RecallIDs(ids IDRange, taken []int64) {
	b.recalled, b.taken = ids, make(map[int64]bool, len(taken))
	for _, id := range taken {
		b.taken[id] = true
	}
}

func (b *Box) noteTaken(effect Effect) {
	if b.taken == nil {
		return
	}
	for _, change := range effect.Folders {
		b.taken[int64(change.After.ID)] = true
	}
	for _, change := range effect.Objects {
		b.taken[int64(change.After.ID)] = true
	}
}

// idSource gives out the ids of one decision.
type idSource struct {
	box  *Box
	last int64
}

func (b *Box) ids(now time.Time) *idSource {
	if b.taken != nil {
		return &idSource{b, b.NextIDs(now).First - 1}
	}
	return &idSource{b, max(b.lastID, now.UnixMicro()-1)}
}

func (s *idSource) next() int64 {
	b := s.box
	for s.last++; b.taken[s.last]; {
		s.last++
	}
	if s.last < b.recalled.First || s.last >= b.recalled.Until {
		s.last = max(s.last, b.lastID+1) // only these are known to be free
	}
	return s.last
}

func (s *idSource) folder() FolderID { return FolderID(s.next()) }
func (s *idSource) object() ObjectID { return ObjectID(s.next()) }
