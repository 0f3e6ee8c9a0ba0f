package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/sync/errgroup"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
)

const (
	// markerName is a blob that holds the digest of the backup for as long as it is being restored.
	markerName = "restoring"

	// Small blobs are written several at a time, since each waits for a sync.
	smallBlob     = 1 << 20
	parallelBlobs = 16
)

var (
	// ErrNotEmpty means that the target holds something. Nothing was written.
	ErrNotEmpty = errors.New("the target is not empty, and a restore overwrites nothing")
	// ErrUnfinished means that a restore was interrupted, or is still running.
	ErrUnfinished = errors.New("a restore into this store has not finished: run the same `mcstore restore` again")
)

// CheckFinished is ErrUnfinished for a store that must not be used yet.
func CheckFinished(ctx context.Context, store blobs.Store) error {
	switch _, err := store.Stat(ctx, markerName); {
	case err == nil:
		return ErrUnfinished
	case !errors.Is(err, blobs.ErrNotFound):
		return err
	}
	return nil
}

// Target is where a backup is restored.
type Target struct {
	Log      eventlog.Log
	Blobs    blobs.Store
	Progress func(done, total int64) // in events
	// Finishing is the last step before the target counts as whole.
	Finishing func() error
}

// Restore writes a backup that has passed Check into an empty target, checking it again on the way.
// Until it has succeeded, the target fails CheckFinished. It carries on an earlier attempt with the same backup.
func Restore(ctx context.Context, file io.Reader, master keys.Master, checked Summary, target Target) error {
	w := &restorer{Target: target, total: checked.Events}
	if err := w.claim(ctx, checked.Digest); err != nil {
		return err
	}
	group, writing := errgroup.WithContext(ctx)
	group.SetLimit(parallelBlobs)
	r := &reader{
		onBlob: func(name string, size int64, content io.Reader) error {
			return w.putBlob(writing, group, name, size, content)
		},
		onEvents: func(records []eventlog.Record) error { return w.putEvents(writing, records) },
	}
	read, err := r.read(writing, file, master)
	if failed := group.Wait(); failed != nil {
		return failed
	}
	if err != nil {
		return err
	}
	if read.Digest != checked.Digest {
		return errors.New("the backup changed while it was being restored")
	}
	// The log is read back, since a mistake here would come to light only when it is too late.
	held, err := treeOf(ctx, target.Log)
	if err != nil {
		return err
	}
	if !held.Matches(read.Checkpoint) {
		return errors.New("the event log does not hold exactly the events of the backup: is something else writing to it?")
	}
	if err := target.Blobs.Put(ctx, keys.RootBlob, bytes.NewReader(r.root)); err != nil {
		return err
	}
	if err := target.Finishing(); err != nil {
		return err
	}
	return target.Blobs.Delete(ctx, markerName)
}

type restorer struct {
	Target
	held        int64 // events that an earlier attempt wrote
	done, total int64
}

func (w *restorer) claim(ctx context.Context, digest string) error {
	marker, err := w.Blobs.Get(ctx, markerName, 0, int64(len(digest)))
	if errors.Is(err, blobs.ErrNotFound) {
		if err := w.checkEmpty(ctx); err != nil {
			return err
		}
		return w.Blobs.Create(ctx, markerName, strings.NewReader(digest))
	} else if err != nil {
		return err
	}
	defer marker.Close()
	earlier, err := io.ReadAll(marker)
	if err != nil {
		return err
	}
	if string(earlier) != digest {
		return fmt.Errorf("%w: it holds an unfinished restore of another backup", ErrNotEmpty)
	}
	held, err := treeOf(ctx, w.Log)
	if err == nil {
		w.held = held.Size()
	}
	return err
}

func (w *restorer) checkEmpty(ctx context.Context) error {
	head, err := w.Log.Head(ctx)
	if err != nil {
		return fmt.Errorf("read the event log: %w", err)
	}
	if head > 0 {
		return fmt.Errorf("%w: its event log has events", ErrNotEmpty)
	}
	for blob, err := range w.Blobs.List(ctx, "") {
		if err != nil {
			return err
		}
		return fmt.Errorf("%w: its blob store has %s", ErrNotEmpty, blob.Name)
	}
	return nil
}

func treeOf(ctx context.Context, log eventlog.Log) (*merkle.Edge, error) {
	var tree merkle.Edge
	head, err := log.Head(ctx)
	if err == nil {
		err = eventlog.Scan(ctx, log, 0, head, func(records []eventlog.Record) error {
			for _, record := range records {
				tree.Add(record.Data, nil)
			}
			return nil
		})
	}
	if err != nil {
		return nil, fmt.Errorf("read the event log: %w", err)
	}
	return &tree, nil
}

// putBlob lets a tombstone replace its key and never the reverse, in whichever order the writes land.
func (w *restorer) putBlob(ctx context.Context, group *errgroup.Group, name string, size int64, content io.Reader) error {
	if size > smallBlob {
		return w.Blobs.Put(ctx, name, content)
	}
	data, err := io.ReadAll(content)
	if err != nil {
		return err
	}
	write := w.Blobs.Put
	if strings.HasPrefix(name, keys.BlobPrefix) && !keys.IsTombstone(size) {
		write = w.Blobs.Create
	}
	group.Go(func() error {
		if err := write(ctx, name, bytes.NewReader(data)); !errors.Is(err, blobs.ErrExists) {
			return err
		}
		return nil
	})
	return nil
}

func (w *restorer) putEvents(ctx context.Context, records []eventlog.Record) error {
	fresh := records[min(max(w.held-w.done, 0), int64(len(records))):]
	if len(fresh) > 0 {
		if err := eventlog.Import(ctx, w.Log, fresh); err != nil {
			return err
		}
	}
	w.done += int64(len(records))
	w.Progress(w.done, w.total)
	return nil
}
