// Package keys holds the key hierarchy. The master key wraps one root secret;
// from that come the keys for fixed purposes, and the key that wraps a random
// content key for each box and month. Destroying a content key erases what it
// sealed. All but the master key live in the blob store.
package keys

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"mcstore.example/mcstore/internal/storage/blobs"
)

var (
	// ErrWrongMaster means that the blob store belongs to another master key.
	ErrWrongMaster = errors.New("wrong master key: give the one that this store was created with, or last rotated to")
	// ErrDestroyed means that the content was erased on purpose.
	ErrDestroyed = errors.New("content key destroyed")
	// ErrMissing means that a key is gone though nobody destroyed it. That is
	// data loss: never treat it as an erasure.
	ErrMissing = errors.New("key missing from the blob store: check the store's location, or restore its keys folder from a backup")
	// ErrCorrupt means that sealed bytes were altered, or belong somewhere else.
	ErrCorrupt = errors.New("sealed data is damaged or out of place")
	// ErrNewerFormat means that the format version is one this program does not know.
	ErrNewerFormat = errors.New("sealed data is damaged or from a newer mcstore: try upgrading")

	errNoMaster = errors.New("no master key was given")
)

const (
	keysPrefix = "keys/"
	rootName   = keysPrefix + "root"
	maxKeyBlob = 16 << 10
)

// Ring gives access to a store's keys. It is safe for concurrent use. Any
// method that takes a context may fail with blobs.ErrUnavailable: try again.
type Ring struct {
	store   blobs.Store
	root    []byte
	naming  []byte  // hides box ids in blob names
	wrapper *sealer // wraps content keys
	cache   *cache
}

// Exists reports whether the store holds keys, so that only the master key it
// already has can open it.
func Exists(ctx context.Context, store blobs.Store) (bool, error) {
	exists, err := blobs.Any(ctx, store, keysPrefix)
	if err != nil {
		return false, fmt.Errorf("look for keys: %w", err)
	}
	return exists, nil
}

// Open unlocks the store's keys. In a store without any it makes the root
// secret, durably; nodes that race to do so all end with the same one.
func Open(ctx context.Context, store blobs.Store, master Master) (*Ring, error) {
	if master.key == nil {
		return nil, errNoMaster
	}
	used, err := Exists(ctx, store)
	if err != nil {
		return nil, err
	}
	if used {
		// A new root beside old content keys would hide the loss of the old one.
		if _, err := readRoot(ctx, store, master); err != nil {
			return nil, err
		}
	}
	// Also when the root exists: Create waits until another node's is durable.
	err = store.Create(ctx, rootName, wrapRoot(random(keySize), master))
	if err != nil && !errors.Is(err, blobs.ErrExists) {
		return nil, fmt.Errorf("create the root secret: %w", err)
	}
	root, err := readRoot(ctx, store, master)
	if err != nil {
		return nil, err
	}
	return &Ring{
		store:   store,
		root:    root,
		naming:  derive(root, "box names"),
		wrapper: newSealer(derive(root, "content keys")),
		cache:   newCache(),
	}, nil
}

// Check reports whether a master key opens the store, and changes nothing.
func Check(ctx context.Context, store blobs.Store, master Master) error {
	if master.key == nil {
		return errNoMaster
	}
	_, err := readRoot(ctx, store, master)
	return err
}

// Rotate moves the store from one master key to another in one atomic write.
// Nothing else changes, and open rings go on working. Make next with
// CreateMaster first and keep both files until Rotate succeeds: after a crash
// or an error exactly one of them opens the store, and calling it again
// finishes the job. Run one rotation at a time.
func Rotate(ctx context.Context, store blobs.Store, current, next Master) error {
	if current.key == nil || next.key == nil {
		return errNoMaster
	}
	root, err := readRoot(ctx, store, current)
	if errors.Is(err, ErrWrongMaster) {
		root, err = readRoot(ctx, store, next)
	}
	if err == nil {
		err = store.Put(ctx, rootName, wrapRoot(root, next))
	}
	if err != nil {
		return fmt.Errorf("rotate the master key: %w", err)
	}
	if err := store.DeleteReplaced(ctx, rootName, func(blob blobs.Info) bool { return blob.Name == rootName }); err != nil {
		return fmt.Errorf("the store now needs the new master key, but the old one may still open an old version of %s, so run this again: %w", rootName, err)
	}
	return nil
}

// Derive returns the 32-byte key for a purpose. It is the same on every node
// and after every rotation, so a purpose, once used, is spelled so for ever.
func (r *Ring) Derive(purpose string) []byte { return derive(r.root, "purpose "+purpose) }

func wrapRoot(root []byte, master Master) io.Reader {
	return bytes.NewReader(newSealer(master.key[:]).seal(root, []byte(rootName)))
}

func readRoot(ctx context.Context, store blobs.Store, master Master) ([]byte, error) {
	root, err := unwrap(ctx, store, rootName, newSealer(master.key[:]), ErrWrongMaster)
	if err != nil {
		return nil, fmt.Errorf("open the root secret: %w", err)
	}
	return root, nil
}

// unwrap reads a key blob, which opens only under the name it was sealed for.
func unwrap(ctx context.Context, store blobs.Store, name string, wrapper *sealer, wrongKey error) ([]byte, error) {
	envelope, err := blobs.ReadSmall(ctx, store, name, maxKeyBlob)
	if errors.Is(err, blobs.ErrNotFound) {
		return nil, ErrMissing
	} else if err != nil {
		return nil, err
	}
	return wrapper.open(envelope, []byte(name), wrongKey)
}
