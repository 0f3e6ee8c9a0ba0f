package domain

import (
	"errors"
	"reflect"
	"testing"
	"time"
)

// now is the microsecond 100, so the first id that a decision gives out is 100.
var now = time.UnixMicro(100).UTC()

// A box with /Inbox and /ops/night, and an object in each of /Inbox and /ops/night.
var (
	owner   = MCDataID{"sip:engine-4@fire.example"}
	root    = Folder{ID: 1}
	inbox   = Folder{ID: 2, Parent: 1, Name: InboxName}
	ops     = Folder{ID: 3, Parent: 1, Name: FolderName{"ops"}}
	night   = Folder{ID: 4, Parent: 3, Name: FolderName{"night"}}
	unread  = Object{ID: 5, Folder: 2, ContentAt: 4, Size: 10}
	filed   = Object{ID: 6, Folder: 4, ContentAt: 5, Size: 20, Flags: Flags{Seen}}
	history = []Event{
		BoxCreated{root, inbox}, FolderCreated{Folder: ops}, FolderCreated{Folder: night},
		ObjectStored{Object: unread}, ObjectStored{Object: filed},
	}
	flagged = Flag{`\Flagged`}
)

func replay(limits Limits, events ...Event) *Box {
	b := NewBox(owner, limits, Head{})
	for _, event := range events {
		b.Apply(b.Next(now, Actor{}, event))
	}
	return b
}

// rule reads as history, request, outcome.
type rule struct {
	name   string
	fresh  bool    // the box does not exist; otherwise it starts with history
	given  []Event // after history
	limits func(*Limits)
	when   func(*Box) ([]Event, error)
	then   []Event
	err    error
}

func checkRules(t *testing.T, rules []rule) {
	for _, r := range rules {
		t.Run(r.name, func(t *testing.T) {
			limits := DefaultLimits()
			if r.limits != nil {
				r.limits(&limits)
			}
			var given []Event
			if !r.fresh {
				given = append(append(given, history...), r.given...)
			}
			box := replay(limits, given...)
			got, err := r.when(box)
			if !errors.Is(err, r.err) || !reflect.DeepEqual(got, r.then) {
				t.Errorf("got  %+v, %v\nwant %+v, %v", got, err, r.then, r.err)
			}
			if !reflect.DeepEqual(box, replay(limits, given...)) {
				t.Error("deciding changed the box")
			}
		})
	}
}

func at(text string) FolderRef {
	path, err := ParsePath(text)
	if err != nil {
		panic(err)
	}
	return FolderByPath(path)
}

func named(name string) Naming { return Naming{Name: FolderName{name}} }

// withFirstFailure reports a step by its first failed item.
func withFirstFailure(events []Event, outcomes []Outcome, err error) ([]Event, error) {
	for _, o := range outcomes {
		if err == nil {
			err = o.Err
		}
	}
	return events, err
}
