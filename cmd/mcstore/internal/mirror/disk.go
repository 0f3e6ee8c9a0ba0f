package mirror

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"

	"mcstore.example/mcstore/internal/codec/smallfile"
)

// Messages are for their owner alone.
const (
	dirMode  = 0o700
	fileMode = 0o600
)

// maxJSONBytes is far more than the description of one object or folder, or the state.
const maxJSONBytes = 64 << 20

// disk changes a directory in steps that a crash cannot split.
type disk struct {
	root     *os.Root
	unsynced map[string]bool // directories whose entries have changed
}

func (d *disk) readJSON(name string, doc any) error {
	data, err := smallfile.ReadIn(d.root, name, maxJSONBytes)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(smallfile.Text(data), doc); err != nil {
		return fmt.Errorf("%s is damaged: %w", name, err)
	}
	return nil
}

func (d *disk) createJSON(name string, doc any) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(doc); err != nil {
		return err
	}
	return create(d.root, name, &text)
}

func (d *disk) replaceJSON(name string, doc any) error {
	draft := path.Join(scratchDir, rand.Text())
	if err := d.createJSON(draft, doc); err != nil {
		return err
	}
	return d.rename(draft, name)
}

// create writes a file that does not exist yet, through to the disk, or leaves none.
func create(root *os.Root, name string, content io.Reader) error {
	file, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return errors.Join(err, root.Remove(name))
	}
	return nil
}

func (d *disk) rename(from, to string) error {
	for dir := range d.unsynced {
		if dir == from || strings.HasPrefix(dir, from+"/") { // it is about to have another path
			if err := d.syncDir(dir); err != nil {
				return err
			}
		}
	}
	for _, dir := range []string{path.Dir(from), path.Dir(to)} {
		if dir != scratchDir {
			d.unsynced[dir] = true
		}
	}
	return d.root.Rename(from, to)
}

func (d *disk) discard(name string) error {
	trash := path.Join(scratchDir, rand.Text())
	if err := d.rename(name, trash); err != nil {
		return err
	}
	return d.root.RemoveAll(trash)
}

func (d *disk) syncDirs() error {
	for dir := range d.unsynced {
		if err := d.syncDir(dir); err != nil {
			return err
		}
	}
	return nil
}

func (d *disk) syncDir(name string) error {
	delete(d.unsynced, name)
	dir, err := d.root.Open(name)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
