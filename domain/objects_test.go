package domain

import (
	"strconv"
	"testing"
	"time"
)

func TestFlag(t *testing.T) {
	flag := func(change FlagChange, ids ...ObjectID) func(*Box) ([]Event, error) {
		return func(b *Box) ([]Event, error) {
			events, outcomes := b.Flag(ids, change)
			return withFirstFailure(events, outcomes, nil)
		}
	}
	with := func(o Object, flags ...Flag) Event {
		was := o.Flags
		o.Flags = flags
		return ObjectsFlagged{[]FlaggedObject{{o, was}}}
	}
	var many Flags
	for i := range maxFlags {
		many = append(many, Flag{strconv.Itoa(i)})
	}
	checkRules(t, []rule{
		{name: "only objects that change are named", when: flag(AddFlags(Flags{Seen}), 5, 6), then: []Event{with(unread, Seen)}},
		{name: "no change is no event", when: flag(RemoveFlags(Flags{flagged}), 5, 6)},
		{name: "case does not count", given: []Event{with(unread, Flag{"Übung"})}, when: flag(AddFlags(Flags{{"üBUNG"}}), 5)},
		{name: "replacing clears the others", when: flag(ReplaceFlags(Flags{flagged}), 6), then: []Event{with(filed, flagged)}},
		{name: "named twice, changed once", when: flag(AddFlags(Flags{Seen}), 5, 5), then: []Event{with(unread, Seen)}},
		{name: "a missing object fails alone", when: flag(AddFlags(Flags{Seen}), 9, 5), then: []Event{with(unread, Seen)}, err: ErrNoObject},
		{name: "flags are limited", when: flag(AddFlags(many), 6), err: ErrInvalid},
	})
}

func TestMoveCopyDelete(t *testing.T) {
	move := func(to string, ids ...ObjectID) func(*Box) ([]Event, error) {
		return func(b *Box) ([]Event, error) { return withFirstFailure(b.Move(ids, at(to))) }
	}
	copyBoth := func(b *Box) ([]Event, error) { return withFirstFailure(b.Copy(now, []ObjectID{6, 5}, at("/ops"))) }
	remove := func(b *Box) ([]Event, error) {
		events, outcomes := b.Delete([]ObjectID{5})
		return withFirstFailure(events, outcomes, nil)
	}
	firstCopy := CopiedObject{Object{ID: 100, Folder: 3, Flags: Flags{Seen}, ContentAt: 5, Size: 20}, 6}
	checkRules(t, []rule{
		{name: "a move keeps the id", when: move("/ops/night", 5, 6),
			then: []Event{ObjectsMoved{[]MovedObject{{Object{ID: 5, Folder: 4, ContentAt: 4, Size: 10}, 2}}}}},
		{name: "a move makes no folder", when: move("/nowhere", 5), err: ErrNoParent},
		{name: "a copy shares content and has its own id", when: copyBoth,
			then: []Event{ObjectsCopied{[]CopiedObject{firstCopy, {Object{ID: 101, Folder: 3, ContentAt: 4, Size: 10}, 5}}}}},
		{name: "copies count towards the quota", limits: func(l *Limits) { l.Quota.Objects = 3 }, when: copyBoth,
			then: []Event{ObjectsCopied{[]CopiedObject{firstCopy}}}, err: ErrQuota},
		{name: "a stored object goes", when: remove, then: []Event{ObjectsDeleted{[]Object{unread}}}},
		{name: "it goes only once", given: []Event{ObjectsDeleted{[]Object{unread}}}, when: remove, err: ErrNoObject},
	})
}

func TestRecordReceipts(t *testing.T) {
	read := Receipt{By: "sip:ladder-1@fire.example", Type: "displayed", Time: now}
	record := func(receipts ...Receipt) func(*Box) ([]Event, error) {
		return func(b *Box) ([]Event, error) { return b.RecordReceipts(now, 5, receipts) }
	}
	recorded := []Event{ReceiptsRecorded{unread, []Receipt{read}}}
	checkRules(t, []rule{
		{name: "spelling is made standard", when: record(Receipt{By: "SIP:ladder-1@FIRE.example", Type: "Displayed"}), then: recorded},
		{name: "the first one stands", given: recorded, when: record(Receipt{By: read.By, Type: read.Type, Time: now.Add(time.Hour)})},
		{name: "it must say who", when: record(Receipt{Type: "delivered"}), err: ErrInvalid},
	})
}

func TestGrants(t *testing.T) {
	dispatcher := MCDataID{"sip:dispatch@fire.example"}
	reading := AccessGranted{User: dispatcher, Access: ReadAccess, Expires: now.Add(time.Hour)}
	grant := func(g AccessGranted) func(*Box) ([]Event, error) {
		return func(b *Box) ([]Event, error) { return b.Grant(now, g) }
	}
	revoke := func(b *Box) ([]Event, error) { return b.Revoke(dispatcher, "") }
	checkRules(t, []rule{
		{name: "a grant is an event", when: grant(reading), then: []Event{reading}},
		{name: "the same again is none", given: []Event{reading}, when: grant(reading)},
		{name: "it needs a box", fresh: true, when: grant(reading), err: ErrNoBox},
		{name: "it cannot have expired", when: grant(AccessGranted{User: dispatcher, Access: ReadAccess, Expires: now}), err: ErrInvalid},
		{name: "revoking is an event", given: []Event{reading}, when: revoke, then: []Event{AccessRevoked{User: dispatcher}}},
		{name: "revoking nothing is none", when: revoke},
	})
	for _, tc := range []struct {
		given  []Event
		access Access
		at     time.Time
		want   bool
	}{
		{nil, ReadAccess, now, false},
		{[]Event{reading}, ReadAccess, now, true},
		{[]Event{reading}, WriteAccess, now, false},
		{[]Event{reading}, ReadAccess, reading.Expires, false},
		{[]Event{reading, AccessRevoked{User: dispatcher}}, ReadAccess, now, false},
		{[]Event{AccessGranted{User: dispatcher, Access: WriteAccess}}, ReadAccess, now, true},
	} {
		if got := replay(Limits{}, tc.given...).Policy().Allows(dispatcher, tc.access, tc.at); got != tc.want {
			t.Errorf("after %+v, Allows(%s, %v) = %t, want %t", tc.given, tc.access, tc.at, got, tc.want)
		}
	}
}
