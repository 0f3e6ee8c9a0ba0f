package blobs

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"
)

const (
	// draftFolder is inside the store, so that naming a draft copies nothing.
	draftFolder = ".drafts"
	// staleAfter is how long a draft lies unwritten before it counts as left by
	// a crash. Were its writer still alive, it would get an error, not a loss.
	staleAfter = 24 * time.Hour
	sweepEvery = time.Hour
)

type fileDraft struct {
	store *directory
	file  *os.File
	// sync runs once: after a failed fsync, a second can succeed with the data lost.
	sync func() error
}

func (d *directory) Stage(ctx context.Context, r io.Reader) (Draft, error) {
	d.sweep()
	file, err := os.CreateTemp(d.path(draftFolder), "")
	if err != nil {
		return nil, unavailable(err)
	}
	draft := &fileDraft{store: d, file: file, sync: sync.OnceValue(file.Sync)}
	if err := fill(ctx, file, r); err != nil {
		draft.Discard()
		return nil, err
	}
	return draft, nil
}

func (f *fileDraft) Put(ctx context.Context, name string) error {
	return f.publish(ctx, name, os.Rename)
}

// Create relies on link(2), which fails if the name exists, whoever made it.
func (f *fileDraft) Create(ctx context.Context, name string) error {
	return f.publish(ctx, name, os.Link)
}

func (f *fileDraft) publish(ctx context.Context, name string, place func(from, to string) error) error {
	if err := admit(ctx, name); err != nil {
		return err
	}
	target := f.store.path(name)
	if err := errors.Join(f.sync(), makeFolders(filepath.Dir(target))); err != nil {
		return unavailable(err)
	}
	if err := place(f.file.Name(), target); err != nil {
		if _, statErr := f.store.Stat(ctx, name); statErr == nil && errors.Is(err, fs.ErrExist) {
			return f.store.taken(name)
		}
		return unavailable(err)
	}
	return f.store.syncEntry(name)
}

func (f *fileDraft) Discard() {
	if err := f.file.Close(); !errors.Is(err, fs.ErrClosed) {
		_ = os.Remove(f.file.Name()) // gone after Put; otherwise sweep tries again
	}
}

// sweep removes the drafts that crashed processes left behind.
func (d *directory) sweep() {
	now, last := time.Now(), d.lastSweep.Load()
	if now.Sub(time.Unix(last, 0)) < sweepEvery || !d.lastSweep.CompareAndSwap(last, now.Unix()) {
		return
	}
	folder := d.path(draftFolder)
	entries, failed := os.ReadDir(folder)
	for _, entry := range entries {
		file, err := entry.Info()
		if err == nil && now.Sub(file.ModTime()) > staleAfter {
			err = os.Remove(filepath.Join(folder, entry.Name()))
		}
		if !errors.Is(err, fs.ErrNotExist) {
			failed = errors.Join(failed, err)
		}
	}
	if failed != nil {
		slog.Warn("cannot remove stale blob drafts", "folder", folder, "error", failed)
	}
}
