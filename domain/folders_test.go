package domain

import (
	"strings"
	"testing"
)

func TestCreateFolder(t *testing.T) {
	create := func(in string, naming Naming, attributes ...Attribute) func(*Box) ([]Event, error) {
		return func(b *Box) ([]Event, error) { return b.CreateFolder(now, at(in), naming, attributes) }
	}
	created := func(parent FolderID, name string, attributes ...Attribute) []Event {
		return []Event{FolderCreated{Folder: Folder{ID: 100, Parent: parent, Name: FolderName{name}, Attributes: attributes}}}
	}
	topic, long := Attribute{"Topic", []string{"x"}}, strings.Repeat("é", 127)
	checkRules(t, []rule{
		{name: "under its parent", when: create("/ops", named("day")), then: created(3, "day")},
		{name: "parents are not made", when: create("/nowhere", named("day")), err: ErrNoParent},
		{name: "siblings differ", when: create("/", named("ops")), err: ErrNameTaken},
		{name: "there is one Inbox in any case", when: create("/", named("inbox")), err: ErrNameTaken},
		{name: "the store can adapt a name", when: create("/", Naming{FolderName{"ops"}, true}), then: created(1, "ops (2)")},
		{name: "an adapted name stays valid", given: []Event{FolderCreated{Folder: Folder{ID: 7, Parent: 1, Name: FolderName{long}}}},
			when: create("/", Naming{FolderName{long}, true}), then: created(1, strings.Repeat("é", 125)+" (2)")},
		{name: "or choose one", when: create("/", Naming{}), then: created(1, "Folder")},
		{name: "the store owns some attributes", when: create("/", named("a"), Attribute{"root", []string{"Yes"}}, topic), then: created(1, "a", topic)},
		{name: "folders are limited", limits: func(l *Limits) { l.Folders = 4 }, when: create("/", named("a")), err: ErrTooMany},
	})
}

func TestRenameMoveCopyFolder(t *testing.T) {
	rename := func(path, name string) func(*Box) ([]Event, error) {
		return func(b *Box) ([]Event, error) { return b.RenameFolder(at(path), FolderName{name}) }
	}
	move := func(path, to string, naming Naming) func(*Box) ([]Event, error) {
		return func(b *Box) ([]Event, error) { return b.MoveFolder(at(path), at(to), naming) }
	}
	copyTo := func(path, to string) func(*Box) ([]Event, error) {
		return func(b *Box) ([]Event, error) { return b.CopyFolder(now, at(path), at(to), Naming{}, true) }
	}
	checkRules(t, []rule{
		{name: "a rename names only that folder", when: rename("/ops", "done"),
			then: []Event{FolderRenamed{Folder{ID: 3, Parent: 1, Name: FolderName{"done"}}, ops.Name}}},
		{name: "the same name is no event", when: rename("/ops", "ops")},
		{name: "not to a sibling's name", when: rename("/ops", "Inbox"), err: ErrNameTaken},
		{name: "the root keeps its name", when: rename("/", "x"), err: ErrProtected},
		{name: "so does the Inbox", when: rename("/Inbox", "x"), err: ErrProtected},
		{name: "a move may rename", when: move("/ops/night", "/", named("late")),
			then: []Event{FolderMoved{Folder{ID: 4, Parent: 1, Name: FolderName{"late"}}, 3, night.Name}}},
		{name: "a move to where it is is no event", when: move("/ops", "/", Naming{})},
		{name: "not into itself", when: move("/ops", "/ops", Naming{}), err: ErrCycle},
		{name: "not below itself", when: move("/ops", "/ops/night", Naming{}), err: ErrCycle},
		{name: "the Inbox stays", when: move("/Inbox", "/ops", Naming{}), err: ErrProtected},
		{name: "what is below counts towards the depth", limits: func(l *Limits) { l.FolderDepth = 2 }, when: move("/ops", "/Inbox", Naming{}), err: ErrTooMany},
		{name: "the Inbox can be copied", when: copyTo("/Inbox", "/ops"),
			then: []Event{FolderCreated{Folder{ID: 100, Parent: 3, Name: InboxName}, 2}}},
		{name: "a copy is not made inside its source", when: copyTo("/ops", "/ops/night"), err: ErrCycle},
		{name: "a copy that would not fit is not begun", limits: func(l *Limits) { l.Quota.Bytes = 49 }, when: copyTo("/ops", "/Inbox"), err: ErrQuota},
	})
}

func TestDeleteFolder(t *testing.T) {
	remove := func(path string, objects ...ObjectID) func(*Box) ([]Event, error) {
		return func(b *Box) ([]Event, error) { return b.DeleteFolder(at(path), objects) }
	}
	emptied := []Event{ObjectsDeleted{[]Object{filed}}}
	checkRules(t, []rule{
		{name: "objects go first, and only those inside", when: remove("/ops", 5, 6), then: emptied},
		{name: "no folder goes while an object remains", when: remove("/ops")},
		{name: "then folders go, children first", given: emptied, when: remove("/ops"), then: []Event{FoldersDeleted{[]Folder{night, ops}}}},
		{name: "the root stays", when: remove("/"), err: ErrProtected},
		{name: "the Inbox stays", when: remove("/Inbox"), err: ErrProtected},
		{name: "an unknown folder", when: remove("/nowhere"), err: ErrNoFolder},
	})
}
