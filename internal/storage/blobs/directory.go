package blobs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const folderMode = 0o700

// directory keeps each blob as a file under root.
type directory struct {
	root      string
	settled   sync.Map     // folders whose own entries this process has synced
	lastSweep atomic.Int64 // Unix seconds
}

func openDirectory(root string) (Store, error) {
	if root == "" {
		return nil, errors.New("the blob store has no location: give a path, file:// or s3://")
	}
	root, err := filepath.Abs(root)
	if err == nil {
		err = makeFolders(filepath.Join(root, draftFolder))
	}
	if err != nil {
		return nil, fmt.Errorf("open the blob directory (check its path and permissions): %w", unavailable(err))
	}
	d := &directory{root: root}
	d.sweep()
	return d, nil
}

func (d *directory) path(name string) string { return filepath.Join(d.root, filepath.FromSlash(name)) }

func (d *directory) Put(ctx context.Context, name string, r io.Reader) error {
	return write(ctx, d, name, r, Draft.Put)
}

func (d *directory) Create(ctx context.Context, name string, r io.Reader) error {
	if _, err := d.Stat(ctx, name); err == nil {
		return d.taken(name)
	}
	return write(ctx, d, name, r, Draft.Create)
}

// taken reports a lost race, once it is sure that the winner's blob is durable.
func (d *directory) taken(name string) error {
	if err := d.syncEntry(name); err != nil {
		return err
	}
	return fmt.Errorf("%s: %w", name, ErrExists)
}

func (d *directory) Get(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error) {
	if err := admitRange(ctx, name, offset, length); err != nil {
		return nil, err
	}
	f, err := os.Open(d.path(name))
	if err != nil {
		return nil, d.failure(name, err)
	}
	if _, err := f.Seek(offset, io.SeekStart); err != nil {
		return nil, unavailable(errors.Join(err, f.Close()))
	}
	return newBody(ctx, f, length), nil
}

func (d *directory) Stat(ctx context.Context, name string) (Info, error) {
	if err := admit(ctx, name); err != nil {
		return Info{}, err
	}
	file, err := os.Stat(d.path(name))
	if err == nil && file.IsDir() {
		err = fs.ErrNotExist
	}
	if err != nil {
		return Info{}, d.failure(name, err)
	}
	return Info{Name: name, Size: file.Size(), Modified: file.ModTime()}, nil
}

func (d *directory) Touch(ctx context.Context, name string) error {
	if err := admit(ctx, name); err != nil {
		return err
	}
	if err := os.Chtimes(d.path(name), time.Time{}, time.Now()); err != nil {
		return d.failure(name, err)
	}
	return d.syncEntry(name)
}

func (d *directory) Delete(ctx context.Context, name string) error {
	if err := admit(ctx, name); err != nil {
		return err
	}
	// Sync even when the file is gone: an earlier Delete may have stopped short
	// of that. Empty folders stay, since removing them would race with writers.
	err := os.Remove(d.path(name))
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		err = syncFolder(filepath.Dir(d.path(name)))
	}
	if err = d.failure(name, err); errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// DeleteReplaced has nothing to do, as a directory keeps no versions.
func (d *directory) DeleteReplaced(ctx context.Context, prefix string, _ func(Info) bool) error {
	return admitPrefix(ctx, prefix)
}

func (d *directory) List(ctx context.Context, prefix string) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) {
		if err := admitPrefix(ctx, prefix); err != nil {
			yield(Info{}, err)
			return
		}
		folder, _ := path.Split(prefix)
		d.walk(ctx, folder, prefix, yield)
	}
}

// walk lists a folder, given with its final slash, and reports whether to go on.
func (d *directory) walk(ctx context.Context, folder, prefix string, yield func(Info, error) bool) bool {
	entries, err := os.ReadDir(d.path(folder))
	if err = d.failure(folder, err); err != nil && !errors.Is(err, ErrNotFound) {
		yield(Info{}, err)
		return false
	}
	for _, entry := range entries {
		name := folder + entry.Name()
		if !strings.HasPrefix(name, prefix) || !validName.MatchString(name) {
			continue
		}
		if entry.IsDir() {
			if !d.walk(ctx, name+"/", prefix, yield) {
				return false
			}
			continue
		}
		info, err := d.Stat(ctx, name)
		if errors.Is(err, ErrNotFound) {
			continue // deleted meanwhile
		}
		if !yield(info, err) || err != nil {
			return false
		}
	}
	return true
}

// failure tells a missing blob from a missing store, such as an unmounted volume.
func (d *directory) failure(name string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		if _, err = os.Stat(d.path(draftFolder)); err == nil {
			return fmt.Errorf("%s: %w", name, ErrNotFound)
		}
	}
	return unavailable(err)
}

// syncEntry makes the path to a blob durable. Another process may have made
// its folders and not yet synced them, so each is settled once by this one.
func (d *directory) syncEntry(name string) error {
	folder := path.Dir(name)
	if _, done := d.settled.Load(folder); !done && folder != "." {
		if err := d.syncEntry(folder); err != nil {
			return err
		}
		d.settled.Store(folder, struct{}{})
	}
	return unavailable(syncFolder(d.path(folder)))
}

// makeFolders is os.MkdirAll that also syncs each entry it adds.
func makeFolders(folder string) error {
	if _, err := os.Stat(folder); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(folder)
	if err := makeFolders(parent); err != nil {
		return err
	}
	if err := os.Mkdir(folder, folderMode); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncFolder(parent)
}

func syncFolder(folder string) error {
	f, err := os.Open(folder)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
