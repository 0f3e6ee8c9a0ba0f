package domain

import (
	"cmp"
	"slices"
)

// tree is the folders of a box. Every folder is reachable from the root.
type tree struct {
	root     FolderID
	nodes    map[FolderID]*node
	children map[FolderID]map[FolderName]FolderID
}

type node struct {
	Folder
	usage Usage
}

func (t *tree) put(folder Folder) {
	n := &node{Folder: folder}
	if old := t.nodes[folder.ID]; old != nil {
		n.usage = old.usage
		delete(t.children[old.Parent], old.Name)
	}
	put(&t.nodes, folder.ID, n)
	if folder.Parent == 0 {
		t.root = folder.ID
		return
	}
	siblings := t.children[folder.Parent]
	put(&siblings, folder.Name, folder.ID)
	put(&t.children, folder.Parent, siblings)
}

func (t *tree) remove(id FolderID) {
	if n := t.nodes[id]; n != nil {
		delete(t.children[n.Parent], n.Name)
	}
	delete(t.nodes, id)
	delete(t.children, id)
}

func (t *tree) inbox() FolderID { return t.children[t.root][InboxName] }

// walk follows a path as far as it exists, and returns the last folder and the rest of the path.
func (t *tree) walk(path Path) (FolderID, Path) {
	at := t.root
	for i, name := range path {
		next, ok := t.children[at][name]
		if !ok {
			return at, path[i:]
		}
		at = next
	}
	return at, nil
}

// find returns nil if there is no such folder.
func (t *tree) find(ref FolderRef) *node {
	if ref.path == nil {
		return t.nodes[ref.id]
	}
	id, missing := t.walk(ref.path)
	if len(missing) > 0 {
		return nil
	}
	return t.nodes[id]
}

func (t *tree) path(id FolderID) Path {
	path := Path{}
	for n := t.nodes[id]; n != nil && n.Parent != 0; n = t.nodes[n.Parent] {
		path = append(path, n.Name)
	}
	slices.Reverse(path)
	return path
}

// within reports whether a folder is top or lies below it.
func (t *tree) within(id, top FolderID) bool {
	for n := t.nodes[id]; n != nil; n = t.nodes[n.Parent] {
		if n.ID == top {
			return true
		}
	}
	return false
}

// subtree lists a folder and all below it, level by level, and counts the levels.
func (t *tree) subtree(top *node) (nodes []*node, levels int) {
	for level := []*node{top}; len(level) > 0; levels++ {
		nodes = append(nodes, level...)
		var next []*node
		for _, parent := range level {
			for _, id := range t.children[parent.ID] {
				next = append(next, t.nodes[id])
			}
		}
		slices.SortFunc(next, func(a, b *node) int { return cmp.Compare(a.ID, b.ID) })
		level = next
	}
	return nodes, levels
}

// Folder finds a folder of the box.
func (b *Box) Folder(ref FolderRef) (Folder, error) {
	n := b.tree.find(ref)
	if n == nil {
		return Folder{}, ErrNoFolder.About(ref.String())
	}
	return n.Folder, nil
}

// PathAfter is the path that a folder has once the events of a decision are applied.
// It is the root's if there is no such folder.
func (b *Box) PathAfter(events []Event, id FolderID) Path {
	for _, event := range slices.Backward(events) {
		for _, change := range event.Effect().Folders {
			if folder := change.After; folder.ID == id && folder.Parent != 0 {
				return append(b.PathAfter(events, folder.Parent), folder.Name)
			}
		}
	}
	return b.tree.path(id)
}

// Subtree lists a folder and all below it, parents first. It is empty if there is no such folder.
func (b *Box) Subtree(id FolderID) []FolderUsage {
	top := b.tree.nodes[id]
	if top == nil {
		return nil
	}
	nodes, _ := b.tree.subtree(top)
	return mapped(nodes, func(n *node) FolderUsage { return FolderUsage{n.Folder, n.usage} })
}
