package domain

import (
	"testing"
	"time"
)

func TestHoldsAndErasure(t *testing.T) {
	inquest, appeal := HoldPlaced{Name: "Inquest", Reason: "why"}, HoldPlaced{Name: "appeal", Reason: "why"}
	erase := func(b *Box) ([]Event, error) { return b.Erase("why") }
	erased := BoxErased{Last: 5, Reason: "why"}
	both := []ObjectID{unread.ID, filed.ID}
	checkRules(t, []rule{
		{name: "an erasure covers the whole history", when: erase, then: []Event{erased}},
		{name: "it needs a box", fresh: true, when: erase, err: ErrNoBox},
		{name: "a hold outranks it", given: []Event{inquest}, when: erase, err: ErrOnHold},
		{name: "holds overlap", given: []Event{inquest, appeal, HoldReleased{Name: "appeal"}}, when: erase, err: ErrOnHold},
		{
			name: "a hold is released in any letter case", given: []Event{inquest},
			when: func(b *Box) ([]Event, error) { return b.ReleaseHold("INQUEST", "") }, then: []Event{HoldReleased{Name: "Inquest"}},
		},
		{
			name: "removed content cannot be copied", given: []Event{erased},
			when: func(b *Box) ([]Event, error) { return withFirstFailure(b.Copy(now, both, at("/ops"))) }, err: ErrNoObject,
		},
		{
			name: "nor carried into new content", given: []Event{erased},
			when: func(b *Box) ([]Event, error) { return b.StoreFiles(unread.ID, unread.ContentAt, Content{}, false) }, err: ErrNoObject,
		},
		{
			name: "only removed content expires", given: []Event{RetentionApplied{Last: 4}},
			when: func(b *Box) ([]Event, error) { return append(b.Expire(both), b.Purge(99)...), nil },
			then: []Event{ObjectsExpired{[]Object{unread}, "retention"}, ContentPurged{Last: 4}},
		},
	})
}

func TestApplyRetention(t *testing.T) {
	later := now.Add(48 * time.Hour)
	twoDays := func(l *Limits) { l.Retention = 2 }
	apply := func(s Survey) func(*Box) ([]Event, error) {
		return func(b *Box) ([]Event, error) { return b.ApplyRetention(later, s) }
	}
	some, all := apply(Survey{Revision: 5, Through: 4, Newest: now, Oldest: later}), apply(Survey{Revision: 5, Through: 5, Newest: now})
	checkRules(t, []rule{
		{name: "off by default", when: all},
		{name: "some is due", limits: twoDays, when: some, then: []Event{RetentionApplied{Last: 4, Days: 2, Oldest: later}}},
		{name: "all is due, which starts an era", limits: twoDays, when: all, then: []Event{RetentionApplied{Last: 5, Days: 2, KeyEra: 5}}},
		{name: "unless the box has moved on", limits: twoDays, given: []Event{QuotaSet{}}, when: all, err: ErrStale},
		{name: "a hold came after the survey", limits: twoDays, given: []Event{HoldPlaced{Name: "a"}}, when: some, err: ErrOnHold},
		{name: "so did a longer retention", limits: twoDays, given: []Event{RetentionSet{Days: new(Retention(3))}}, when: some},
		{name: "another node came first", limits: twoDays, given: []Event{RetentionApplied{Last: 4}}, when: some},
	})
}

func TestRestore(t *testing.T) {
	deleted, homeless := ObjectsDeleted{[]Object{filed}}, filed
	homeless.Folder = inbox.ID
	restore := func(b *Box) ([]Event, error) {
		return withFirstFailure(b.Restore([]ObjectID{filed.ID, filed.ID}, map[ObjectID]Object{filed.ID: filed}, ""))
	}
	checkRules(t, []rule{
		{name: "to its folder, once", given: []Event{deleted}, when: restore, then: []Event{ObjectsRestored{Objects: []Object{filed}}}},
		{name: "or to the Inbox", given: []Event{deleted, FoldersDeleted{[]Folder{night}}}, when: restore, then: []Event{ObjectsRestored{Objects: []Object{homeless}}}},
		{name: "it is there already", when: restore},
		{name: "it was erased", given: []Event{deleted, BoxErased{Last: 6}}, when: restore, err: ErrRemoved},
	})
}

func TestKeyLabels(t *testing.T) {
	march := time.Date(2026, 3, 31, 23, 0, 0, 0, time.UTC)
	for _, tc := range []struct {
		given       []Event
		label       string
		spent, kept []string
	}{
		{nil, "2026-03", nil, []string{"2020-01", "2026-03"}},
		{[]Event{RetentionApplied{Last: 4, Oldest: march}}, "2026-03", []string{"2026-02"}, []string{"2026-03", "2026-04"}},
		{[]Event{BoxErased{Last: 10}}, "2026-03.10", []string{"2026-03", "2026-03.9"}, []string{"2026-03.10", "2026-03.11", "2026-03.x"}},
		{[]Event{BoxErased{Last: 5}, RetentionApplied{Last: 9, Oldest: march, KeyEra: 5}}, "2026-03.5", []string{"2026-02.5"}, []string{"2026-03.5"}},
	} {
		box := replay(Limits{}, tc.given...)
		if got := box.Next(march, Actor{}, nil).Key; got != tc.label {
			t.Errorf("after %+v: got the label %s, want %s", tc.given, got, tc.label)
		}
		for want, labels := range map[bool][]string{true: tc.spent, false: tc.kept} {
			for _, label := range labels {
				if got := box.Policy().KeySpent(label); got != want {
					t.Errorf("after %+v: KeySpent(%s) = %v, want %v", tc.given, label, got, want)
				}
			}
		}
	}
}
