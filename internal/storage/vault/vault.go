// Package vault keeps large payloads in the blob store: streamed, encrypted in
// seekable authenticated chunks, and named by a keyed hash of their content, so
// that equal files are stored once and a name reveals nothing.
package vault

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"path"
	"time"

	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
)

// ErrCorrupt means that a stored payload was altered, cut short or swapped for
// another. Restore it from a backup, or commit the same content again.
var ErrCorrupt = errors.New("stored payload is damaged")

// Vault is safe for concurrent use. Its errors wrap blobs.ErrNotFound for a
// missing payload, and blobs.ErrUnavailable when trying later may help.
type Vault struct {
	store                         blobs.Store
	ring                          *keys.Ring
	nameKey, cipherKey, footerKey []byte
}

// New returns the vault in a store.
func New(store blobs.Store, ring *keys.Ring) *Vault {
	return &Vault{
		store:     store,
		ring:      ring,
		nameKey:   ring.Derive("payload names"),
		cipherKey: ring.Derive("payload keys"),
		footerKey: ring.Derive("payload footers"),
	}
}

// Info describes a stored payload.
type Info struct {
	Name string
	// Size is that of the content, worked out from the blob's length.
	Size int64
	// Committed is the latest Commit of this content. The event that refers to
	// it comes later, so a recent payload is not an orphan.
	Committed time.Time
}

// Stat describes a payload without reading it.
func (v *Vault) Stat(ctx context.Context, name string) (Info, error) {
	if err := checkName(name); err != nil {
		return Info{}, err
	}
	blob, err := v.store.Stat(ctx, blobName(name))
	if err != nil {
		return Info{}, fmt.Errorf("find payload: %w", err)
	}
	return describe(blob), nil
}

// Delete durably removes a payload; a missing one is no error. The vault counts
// no references: the caller must know that no box uses it or is committing it.
func (v *Vault) Delete(ctx context.Context, name string) error {
	if err := checkName(name); err != nil {
		return err
	}
	if err := v.store.Delete(ctx, blobName(name)); err != nil {
		return fmt.Errorf("delete payload %s: %w", name, err)
	}
	return nil
}

// List yields every payload, in no stated order. An error is the last thing yielded.
func (v *Vault) List(ctx context.Context) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) {
		for blob, err := range v.store.List(ctx, blobPrefix) {
			if err != nil {
				yield(Info{}, fmt.Errorf("list payloads: %w", err))
				return
			}
			if info := describe(blob); validName.MatchString(info.Name) && !yield(info, nil) {
				return
			}
		}
	}
}

func describe(blob blobs.Info) Info {
	return Info{Name: path.Base(blob.Name), Size: contentSize(blob.Size), Committed: blob.Modified}
}
