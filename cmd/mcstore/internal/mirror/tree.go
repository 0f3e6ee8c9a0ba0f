package mirror

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"reflect"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
)

// An item is the directory of a folder or an object.
type item struct {
	id, parent, name string // as the store has them, but for the name being safe

	in   *item // where it is; nil for the two fixed places
	base string
}

func (i *item) path() string {
	if i.in == nil {
		return i.base
	}
	return path.Join(i.in.path(), i.base)
}

func (i *item) describeFolder(folder nms.Folder) {
	i.id, i.parent, i.name = client.ID(folder.ResourceURL), client.ID(folder.ParentFolder), SafeName("")
	if folder.Name != nil {
		i.name = SafeName(*folder.Name)
	}
}

func (i *item) describeObject(object nms.Object) {
	i.id, i.parent = client.ID(object.ResourceURL), client.ID(object.ParentFolder)
	i.name = SafeName(i.id)
}

// scan notes the items in and below a directory. It leaves alone whatever is not one.
func (m *Mirror) scan(dir *item, held client.Inventory) error {
	entries, err := fs.ReadDir(m.root.FS(), dir.path())
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if !entry.IsDir() || entry.Name() == privateDir {
			continue
		}
		found := &item{in: dir, base: entry.Name()}
		var folder nms.Folder
		var object nms.Object
		if err = m.readJSON(path.Join(found.path(), folderFile), &folder); err == nil {
			found.describeFolder(folder)
			m.folders[found.id], held.Folders[found.id] = found, folder
			if err := m.scan(found, held); err != nil {
				return err
			}
		} else if errors.Is(err, fs.ErrNotExist) {
			if err = m.readJSON(path.Join(found.path(), objectFile), &object); err == nil {
				found.describeObject(object)
				m.objects[found.id], held.Objects[found.id] = found, object.LastModSeq
			}
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%w; delete its directory and %s to fetch it again", err, stateFile)
		}
	}
	return nil
}

// home is the directory in which an item belongs.
func (m *Mirror) home(i *item) *item {
	if _, isRoot := m.state.Roots[i.parent]; isRoot || i.parent == "" {
		return m.top
	}
	if parent, ok := m.folders[i.parent]; ok {
		return parent
	}
	return m.unplaced
}

// settle puts every item where it belongs. Folders that have to move
// step aside first, so that they can swap their names or their places.
func (m *Mirror) settle() error {
	var moving []*item
	for _, folder := range m.folders {
		if folder.in != m.home(folder) || folder.base != folder.name && folder.base != m.freeName(folder, folder.in) {
			moving = append(moving, folder)
		}
	}
	for _, folder := range moving {
		if err := m.move(folder, m.unplaced); err != nil {
			return err
		}
	}
	for _, folder := range moving {
		if err := m.move(folder, m.home(folder)); err != nil {
			return err
		}
	}
	for _, object := range m.objects {
		if err := m.move(object, m.home(object)); err != nil {
			return err
		}
	}
	return nil
}

// move does nothing if that would put a folder inside itself, as events that are still to come will resolve.
func (m *Mirror) move(i, into *item) error {
	for above := into; above != nil; above = above.in {
		if above == i {
			return nil
		}
	}
	if i.in == into {
		return nil
	}
	base := m.freeName(i, into)
	if err := m.rename(i.path(), path.Join(into.path(), base)); err != nil {
		return err
	}
	i.in, i.base = into, base
	return nil
}

// freeName asks the disk, which may not tell letter cases apart, whether an item's name is taken.
func (m *Mirror) freeName(i, in *item) string {
	if _, err := m.root.Lstat(path.Join(in.path(), i.name)); err != nil && in != m.unplaced {
		return i.name
	}
	return distinct(i.name, i.id)
}

// stage makes the directory of a new item where a crash leaves no trace of it.
func (m *Mirror) stage() (*item, error) {
	staged := &item{in: &item{base: scratchDir}, base: rand.Text()}
	return staged, m.root.Mkdir(staged.path(), dirMode)
}

func (m *Mirror) changeFolders(changed []nms.Folder, deleted []string) error {
	gone := map[*item]bool{}
	for _, id := range deleted {
		if folder, ok := m.folders[id]; ok {
			gone[folder] = true
		}
		delete(m.folders, id)
		delete(m.state.Roots, id)
	}
	for _, folder := range changed {
		if err := m.putFolder(folder); err != nil {
			return err
		}
	}
	// Nothing belongs in a deleted folder any more, so settling empties it of items.
	for folder := range gone {
		if err := m.move(folder, m.unplaced); err != nil {
			return err
		}
	}
	if err := m.settle(); err != nil {
		return err
	}
	for folder := range gone {
		if err := m.discard(folder.path()); err != nil {
			return err
		}
	}
	return nil
}

func (m *Mirror) putFolder(folder nms.Folder) error {
	id := client.ID(folder.ResourceURL)
	if folder.ParentFolder == "" && (folder.Name == nil || *folder.Name == "") {
		m.state.Roots[id] = folder
		return nil
	}
	if held, ok := m.folders[id]; ok {
		held.describeFolder(folder)
		return m.replaceJSON(path.Join(held.path(), folderFile), folder)
	}
	staged, err := m.stage()
	if err != nil {
		return err
	}
	staged.describeFolder(folder)
	m.folders[id] = staged
	return m.finish(staged, folderFile, folder)
}

// finish makes a staged directory complete on disk, before it gets its place.
func (m *Mirror) finish(staged *item, name string, doc any) error {
	if err := m.createJSON(path.Join(staged.path(), name), doc); err != nil {
		return err
	}
	return m.syncDir(staged.path())
}

func (m *Mirror) putObject(ctx context.Context, object nms.Object) error {
	id := client.ID(object.ResourceURL)
	if held, ok := m.objects[id]; ok {
		before, err := m.Object(ctx, id)
		if err != nil {
			return err
		}
		if reflect.DeepEqual(links(before), links(object)) {
			held.describeObject(object)
			if err := m.replaceJSON(path.Join(held.path(), objectFile), object); err != nil {
				return err
			}
			return m.move(held, m.home(held))
		}
	}
	staged, err := m.stage()
	if err != nil {
		return err
	}
	if _, err := m.payloads.Save(ctx, object, m.root, staged.path()); errors.Is(err, client.ErrNotFound) {
		// If it has just been deleted, it stays without its files until that news comes.
		if _, gone := m.payloads.Store.Object(ctx, object.ResourceURL); !errors.Is(gone, client.ErrNotFound) {
			return errors.Join(err, gone)
		}
	} else if err != nil {
		return err
	}
	staged.describeObject(object)
	if err := m.finish(staged, objectFile, object); err != nil {
		return err
	}
	if err := m.deleteObject(id); err != nil {
		return err
	}
	m.objects[id] = staged
	return m.move(staged, m.home(staged))
}

func (m *Mirror) deleteObject(id string) error {
	held, ok := m.objects[id]
	if !ok {
		return nil
	}
	delete(m.objects, id)
	return m.discard(held.path())
}
