package domain

import (
	"slices"
	"strings"
	"time"
)

// These keep StepSize folders within one append, so they are not settings.
const (
	maxFolderAttributes     = 32
	maxFolderAttributeBytes = 2 << 10
)

// FolderCreated adds a folder (TS 24.282 §21.2.8).
type FolderCreated struct {
	Folder Folder   `json:"folder"`
	Source FolderID `json:"source,omitzero"` // the folder that it is a copy of
}

// FolderRenamed gives a folder a new name.
type FolderRenamed struct {
	Folder  Folder     `json:"folder"`
	WasName FolderName `json:"wasName"`
}

// FolderMoved gives a folder a new parent, and perhaps a new name (TS 24.282 §21.2.10).
type FolderMoved struct {
	Folder    Folder     `json:"folder"`
	WasParent FolderID   `json:"wasParent"`
	WasName   FolderName `json:"wasName"`
}

// FoldersDeleted removes folders that hold no objects, children before parents (TS 24.282 §21.2.7).
type FoldersDeleted struct {
	Folders []Folder `json:"folders"`
}

// Type implements Event.
func (FolderCreated) Type() string { return "FolderCreated" }

// Type implements Event.
func (FolderRenamed) Type() string { return "FolderRenamed" }

// Type implements Event.
func (FolderMoved) Type() string { return "FolderMoved" }

// Type implements Event.
func (FoldersDeleted) Type() string { return "FoldersDeleted" }

// Effect implements Event.
func (e FolderCreated) Effect() Effect { return Effect{Folders: []FolderChange{{After: e.Folder}}} }

// Effect implements Event.
func (e FolderRenamed) Effect() Effect {
	return FolderMoved{e.Folder, e.Folder.Parent, e.WasName}.Effect()
}

// Effect implements Event.
func (e FolderMoved) Effect() Effect {
	before := e.Folder
	before.Parent, before.Name = e.WasParent, e.WasName
	return Effect{Folders: []FolderChange{{before, e.Folder}}}
}

// Effect implements Event.
func (e FoldersDeleted) Effect() Effect {
	return Effect{Folders: mapped(e.Folders, func(f Folder) FolderChange { return FolderChange{Before: f} })}
}

// Naming says what to call a folder that is created, copied or moved (TS 23.282 §7.13.3.11 to §7.13.3.14).
type Naming struct {
	Name FolderName // zero keeps the source's name, or lets the store choose for a new folder
	// Adapt lets the store choose a free name like the wanted one, instead of refusing a clash.
	Adapt bool
}

var unnamedFolder = FolderName{"Folder"}

// serverAttributes are the folder attributes that the store computes. A client's values for them are dropped.
var serverAttributes = []string{
	"Root", "Name", "MsgCount", "UnreadMsgCount", "Size", "SubtreeMsgCount", "SubtreeUnreadMsgCount", "SubtreeSize",
}

// CreateFolder decides a new folder, which is its last event. Unlike a deposit, it creates no parents.
func (b *Box) CreateFolder(now time.Time, in FolderRef, naming Naming, attributes Attributes) ([]Event, error) {
	attributes, err := attributes.checked(maxFolderAttributes, maxFolderAttributeBytes)
	if err != nil {
		return nil, err
	}
	attributes = slices.DeleteFunc(attributes, func(a Attribute) bool {
		return slices.ContainsFunc(serverAttributes, func(name string) bool { return strings.EqualFold(name, a.Name) })
	})
	if naming.Name.IsZero() {
		naming = Naming{Name: unnamedFolder, Adapt: true}
	}
	return b.Creating(now, func(b *Box) ([]Event, error) {
		folder, err := b.place(Folder{ID: b.ids(now).folder(), Attributes: attributes}, in, naming)
		if err != nil {
			return nil, err
		}
		if err := b.checkFolderRoom(folder.Parent, 1, 1); err != nil {
			return nil, err
		}
		return []Event{FolderCreated{Folder: folder}}, nil
	})
}

// RenameFolder decides a new name for a folder.
func (b *Box) RenameFolder(ref FolderRef, name FolderName) ([]Event, error) {
	n, err := b.unprotected(ref)
	if err != nil {
		return nil, err
	}
	renamed, err := b.place(n.Folder, FolderByID(n.Parent), Naming{Name: name})
	if err != nil {
		return nil, err
	}
	return eventIf(renamed.Name != n.Name, FolderRenamed{renamed, n.Name}), nil
}

// MoveFolder decides a new parent for a folder, which takes all below it along.
func (b *Box) MoveFolder(ref, to FolderRef, naming Naming) ([]Event, error) {
	n, err := b.unprotected(ref)
	if err != nil {
		return nil, err
	}
	moved, err := b.placeOutside(n.ID, n.Folder, to, naming)
	if err != nil || moved.Parent == n.Parent && moved.Name == n.Name {
		return nil, err
	}
	_, levels := b.tree.subtree(n)
	if err := b.checkFolderRoom(moved.Parent, 0, levels); err != nil {
		return nil, err
	}
	return []Event{FolderMoved{moved, n.Parent, n.Name}}, nil
}

// CopyFolder decides an empty copy of one folder, as the first step in copying its subtree.
// With whole set, it refuses unless there is room for all the steps that follow.
func (b *Box) CopyFolder(now time.Time, ref, to FolderRef, naming Naming, whole bool) ([]Event, error) {
	n := b.tree.find(ref)
	if n == nil {
		return nil, ErrNoFolder.About(ref.String())
	}
	copied, err := b.placeOutside(n.ID, Folder{ID: b.ids(now).folder(), Name: n.Name, Attributes: n.Attributes}, to, naming)
	if err != nil {
		return nil, err
	}
	nodes, levels, usage := []*node{n}, 1, Usage{}
	if whole {
		nodes, levels = b.tree.subtree(n)
		for _, each := range nodes {
			usage = usage.Plus(each.usage)
		}
	}
	if err := b.checkFolderRoom(copied.Parent, len(nodes), levels); err != nil {
		return nil, err
	}
	if err := b.checkRoom(usage); err != nil {
		return nil, err
	}
	return []Event{FolderCreated{Folder: copied, Source: n.ID}}, nil
}

// DeleteFolder decides one step in deleting a folder and all below it. The step deletes those of the
// named objects that are in the subtree or, once the subtree holds none, its deepest folders.
func (b *Box) DeleteFolder(ref FolderRef, objects []ObjectID) ([]Event, error) {
	top, err := b.unprotected(ref)
	if err != nil {
		return nil, err
	}
	nodes, _ := b.tree.subtree(top)
	if slices.ContainsFunc(nodes, func(n *node) bool { return n.usage.Objects > 0 }) {
		events, _ := b.Delete(slices.DeleteFunc(slices.Clone(objects), func(id ObjectID) bool {
			return !b.tree.within(b.objects[id].Folder, top.ID)
		}))
		return events, nil
	}
	slices.Reverse(nodes)
	deepest := nodes[:min(len(nodes), StepSize)]
	return []Event{FoldersDeleted{mapped(deepest, func(n *node) Folder { return n.Folder })}}, nil
}

func (b *Box) unprotected(ref FolderRef) (*node, error) {
	n := b.tree.find(ref)
	switch {
	case n == nil:
		return nil, ErrNoFolder.About(ref.String())
	case n.ID == b.tree.root || n.ID == b.tree.inbox():
		return nil, ErrProtected.About(n.ID.String())
	}
	return n, nil
}

func (b *Box) parent(ref FolderRef) (FolderID, error) {
	n := b.tree.find(ref)
	if n == nil {
		return 0, ErrNoParent.About(ref.String())
	}
	return n.ID, nil
}

// placeOutside is place for a parent that must not lie within the source.
func (b *Box) placeOutside(source FolderID, folder Folder, in FolderRef, naming Naming) (Folder, error) {
	if parent := b.tree.find(in); parent != nil && b.tree.within(parent.ID, source) {
		return Folder{}, ErrCycle.About(source.String())
	}
	return b.place(folder, in, naming)
}

// place gives a folder its parent, and a name that no sibling has.
func (b *Box) place(folder Folder, in FolderRef, naming Naming) (Folder, error) {
	var err error
	if folder.Parent, err = b.parent(in); err != nil {
		return Folder{}, err
	}
	if !naming.Name.IsZero() {
		folder.Name = naming.Name
	}
	if folder.Parent == b.tree.root {
		folder.Name = folder.Name.atTop()
	}
	for wanted, number := folder.Name, 2; ; number++ {
		if holder, taken := b.tree.children[folder.Parent][folder.Name]; !taken || holder == folder.ID {
			return folder, nil
		}
		if !naming.Adapt {
			return Folder{}, ErrNameTaken.About(wanted.String())
		}
		folder.Name = wanted.numbered(number)
	}
}

// checkFolderRoom refuses more folders, on that many levels below a parent, than the limits allow.
func (b *Box) checkFolderRoom(parent FolderID, folders, levels int) error {
	switch {
	case folders > 0 && len(b.tree.nodes)+folders > b.limits.Folders:
		return ErrTooMany.About("folder").Because("a box has at most %d folders", b.limits.Folders)
	case len(b.tree.path(parent))+levels > b.limits.FolderDepth:
		return ErrTooMany.About("folder").Because("folders nest at most %d deep", b.limits.FolderDepth)
	}
	return nil
}

// Described returns the folder's attributes with those that the store adds and that never depend on its objects.
func (f Folder) Described() Attributes {
	attributes := f.Attributes
	if f.Parent == 0 {
		attributes = attributes.With("Root", "Yes")
	}
	attributes = attributes.With("Name", f.Name.String())
	if attributes.Values("Date") == nil {
		attributes = attributes.With("Date", f.ID.Time().Format(time.RFC3339))
	}
	return attributes
}
