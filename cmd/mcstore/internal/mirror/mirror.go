// Package mirror keeps a box as a tree of directories that a person can read:
//
//	DIR/Inbox/.folder.json
//	DIR/Inbox/o64f1c2/object.json, message.txt, gate.png
//	DIR/.mcstore/      the checkpoint, and work in progress
//
// The tree is its own index. An item appears, moves or goes by one rename, and the checkpoint
// is written once those are on disk, so a crash at any point leaves a mirror that resumes.
// Every path is opened through an [os.Root], which no name and no link can leave.
package mirror

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"syscall"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
)

const (
	privateDir  = ".mcstore"
	stateFile   = privateDir + "/state.json"
	lockFile    = privateDir + "/lock"
	scratchDir  = privateDir + "/scratch"  // half-made and deleted items
	unplacedDir = privateDir + "/unplaced" // items whose folder has not come yet
	folderFile  = ".folder.json"
	objectFile  = "object.json"

	stateVersion = 1
)

type state struct {
	Version    int                   `json:"version"`
	Box        string                `json:"box"`
	Checkpoint string                `json:"checkpoint"`
	Roots      map[string]nms.Folder `json:"roots"` // the folders that DIR itself stands for
}

// A Mirror is a [client.Replica] in a directory, which it locks until Close.
type Mirror struct {
	disk
	payloads Payloads
	lock     *os.File
	state    state

	top, unplaced    *item
	folders, objects map[string]*item
}

// Open opens the mirror of a box, or starts one in a directory that is empty or missing.
func Open(dir, box string, payloads Payloads) (*Mirror, error) {
	if err := os.MkdirAll(dir, dirMode); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	m := &Mirror{disk: disk{root: root, unsynced: map[string]bool{}}, payloads: payloads}
	if err := m.claim(box); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", dir, err), m.Close())
	}
	return m, nil
}

func (m *Mirror) claim(box string) error {
	entries, err := fs.ReadDir(m.root.FS(), ".")
	if err != nil {
		return err
	}
	if len(entries) > 0 && !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == privateDir }) {
		return errors.New("it has files and is not a mirror: give an empty or a new directory")
	}
	if err := m.root.MkdirAll(unplacedDir, dirMode); err != nil {
		return err
	}
	if m.lock, err = m.root.OpenFile(lockFile, os.O_CREATE|os.O_RDWR, fileMode); err != nil {
		return err
	}
	if err := syscall.Flock(int(m.lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return fmt.Errorf("another `mcstore sync` is using it: %w", err)
	}
	m.state = state{Version: stateVersion, Box: box, Roots: map[string]nms.Folder{}}
	switch err := m.readJSON(stateFile, &m.state); {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%w; delete that file to compare the mirror with the store again", err)
	case m.state.Version != stateVersion:
		return fmt.Errorf("it is a mirror of format %d: use a newer mcstore, or another directory", m.state.Version)
	case m.state.Box != box:
		return fmt.Errorf("it mirrors the box of %s: give another directory for %s", m.state.Box, box)
	}
	return nil
}

// Close releases the directory.
func (m *Mirror) Close() error {
	if m.lock == nil {
		return m.root.Close()
	}
	return errors.Join(m.lock.Close(), m.root.Close())
}

// Inventory implements [client.Replica]. It reads the tree, and finishes what a crash interrupted.
func (m *Mirror) Inventory(context.Context) (client.Inventory, error) {
	if err := errors.Join(m.root.RemoveAll(scratchDir), m.root.Mkdir(scratchDir, dirMode)); err != nil {
		return client.Inventory{}, err
	}
	m.top, m.unplaced = &item{base: "."}, &item{base: unplacedDir}
	m.folders, m.objects = map[string]*item{}, map[string]*item{}
	held := client.Inventory{Checkpoint: m.state.Checkpoint, Folders: map[string]nms.Folder{}, Objects: map[string]uint64{}}
	for id, root := range m.state.Roots {
		held.Folders[id] = root
	}
	if err := errors.Join(m.scan(m.top, held), m.scan(m.unplaced, held)); err != nil {
		return held, err
	}
	return held, m.settle()
}

// Object implements [client.Replica].
func (m *Mirror) Object(_ context.Context, id string) (object nms.Object, err error) {
	held, ok := m.objects[id]
	if !ok {
		return object, fmt.Errorf("object %q: %w", id, fs.ErrNotExist)
	}
	err = m.readJSON(path.Join(held.path(), objectFile), &object)
	return object, err
}

// Apply implements [client.Replica]. When it returns nil, the changes survive a power cut.
func (m *Mirror) Apply(ctx context.Context, changes client.Changes) error {
	for _, id := range changes.DeletedObjects {
		if err := m.deleteObject(id); err != nil {
			return err
		}
	}
	if len(changes.Folders)+len(changes.DeletedFolders) > 0 {
		if err := m.changeFolders(changes.Folders, changes.DeletedFolders); err != nil {
			return err
		}
	}
	for _, object := range changes.Objects {
		if err := m.putObject(ctx, object); err != nil {
			return fmt.Errorf("object %s: %w", client.ID(object.ResourceURL), err)
		}
	}
	if err := m.syncDirs(); err != nil {
		return err
	}
	m.state.Checkpoint = changes.Checkpoint
	if err := m.replaceJSON(stateFile, m.state); err != nil {
		return err
	}
	return m.syncDirs()
}

// Counts returns how many folders, the root aside, and how many objects the mirror holds.
func (m *Mirror) Counts() (folders, objects int) { return len(m.folders), len(m.objects) }
