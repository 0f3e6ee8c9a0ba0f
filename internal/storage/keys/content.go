package keys

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"mcstore.example/mcstore/internal/storage/blobs"
)

// A month is a label such as "2026-12", or "2026-12.1" after an erasure.
var validMonth = regexp.MustCompile(`^[0-9a-z.-]{1,64}$`)

// Seal encrypts plaintext with the key of a box and month, and binds it to
// aad. The key is made on first use and is durable on return. A destroyed key
// never comes back: on ErrDestroyed, use a new label.
//
// wasUsed is asked before a key is made. A key that has sealed something and
// is gone is ErrMissing: a new one of its name would be lost when it is put back.
func (r *Ring) Seal(ctx context.Context, box, month string, plaintext, aad []byte, wasUsed func() (bool, error)) ([]byte, error) {
	key, err := r.contentKey(ctx, slot{box, month}, wasUsed)
	if err != nil {
		return nil, fmt.Errorf("seal for box %q, month %q: %w", box, month, err)
	}
	return key.seal(plaintext, aad), nil
}

// Open reverses Seal. ErrDestroyed means that the content was erased;
// ErrMissing, ErrCorrupt and ErrNewerFormat need an operator.
func (r *Ring) Open(ctx context.Context, box, month string, ciphertext, aad []byte) ([]byte, error) {
	var plaintext []byte
	key, err := r.contentKey(ctx, slot{box, month}, nil)
	if err == nil {
		// Sealed by another key: the one in the store replaced one that was lost.
		plaintext, err = key.open(ciphertext, aad, ErrMissing)
	}
	if err != nil {
		return nil, fmt.Errorf("open content of box %q, month %q: %w", box, month, err)
	}
	return plaintext, nil
}

// Present is ErrMissing unless the blob store has a key or its tombstone, whatever is cached.
func (r *Ring) Present(ctx context.Context, box, month string) error {
	name, err := r.keyName(slot{box, month})
	if err == nil {
		if _, err = r.store.Stat(ctx, name); errors.Is(err, blobs.ErrNotFound) {
			err = ErrMissing
		}
	}
	if err != nil {
		return fmt.Errorf("the key of box %q, month %q: %w", box, month, err)
	}
	return nil
}

// Destroy durably replaces a key, used or not, with a tombstone, and may be
// repeated. Other processes hold the key until they call Forget, or for
// CacheLifetime at most.
func (r *Ring) Destroy(ctx context.Context, box, month string) error {
	name, err := r.keyName(slot{box, month})
	if err == nil {
		err = r.store.Put(ctx, name, bytes.NewReader(r.wrapper.seal(nil, []byte(name))))
		r.Forget(box) // also after an error, since the write may have happened
	}
	if err != nil {
		return fmt.Errorf("destroy the key of box %q, month %q: %w", box, month, err)
	}
	return nil
}

// DestroySpent destroys each key of a box whose label is spent, and counts those that it tried.
// Unlike Destroy, it also removes the old versions that a bucket may keep of them.
func (r *Ring) DestroySpent(ctx context.Context, box string, spent func(month string) bool) (tried int, err error) {
	// A blob store that is not there has no keys to list, and that is no erasure.
	if err := r.Reach(ctx); err != nil {
		return 0, err
	}
	months, err := r.Months(ctx, box)
	if err != nil {
		return 0, err
	}
	for _, month := range months {
		if spent(month) {
			tried++
			if err := r.Destroy(ctx, box, month); err != nil {
				return tried, err
			}
		}
	}
	// Also for the keys that an earlier call destroyed, which may have failed here.
	if err := r.store.DeleteReplaced(ctx, r.boxPrefix(box), func(key blobs.Info) bool { return key.Size == tombstoneSize }); err != nil {
		return tried, fmt.Errorf("remove the old versions of the destroyed keys of box %q: %w", box, err)
	}
	return tried, nil
}

// Months returns the labels of a box's keys that are not destroyed, in sorted order.
func (r *Ring) Months(ctx context.Context, box string) ([]string, error) {
	var months []string
	prefix := r.boxPrefix(box)
	for blob, err := range r.store.List(ctx, prefix) {
		if err != nil {
			return nil, fmt.Errorf("list the keys of box %q: %w", box, err)
		}
		if blob.Size != tombstoneSize {
			months = append(months, strings.TrimPrefix(blob.Name, prefix))
		}
	}
	slices.Sort(months)
	return months, nil
}

// CountUnknown counts the keys that were written after a time, and are of none of the boxes.
func (r *Ring) CountUnknown(ctx context.Context, boxes []string, after time.Time) (count int, err error) {
	known := make(map[string]bool, len(boxes))
	for _, box := range boxes {
		known[r.boxPrefix(box)] = true
	}
	for blob, err := range r.store.List(ctx, ContentPrefix) {
		if err != nil {
			return 0, fmt.Errorf("list the keys: %w", err)
		}
		if box, _, _ := strings.Cut(blob.Name, "_"); !known[box+"_"] && blob.Modified.After(after) {
			count++
		}
	}
	return count, nil
}

// Forget drops a box's keys from this process's cache. Call it on learning
// that another node has destroyed one.
func (r *Ring) Forget(box string) { r.cache.forget(box) }

// ForgetAll is Forget for every box.
func (r *Ring) ForgetAll() { r.cache.forgetAll() }

// contentKey only reads if wasUsed is nil.
func (r *Ring) contentKey(ctx context.Context, at slot, wasUsed func() (bool, error)) (*sealer, error) {
	key, ok := r.cache.get(at)
	if !ok || (wasUsed != nil && !key.durable) {
		load := r.cache.begin()
		var err error
		if key, err = r.load(ctx, at, wasUsed); err != nil {
			return nil, err
		}
		load.keep(at, key)
	}
	if key.sealer == nil {
		return nil, ErrDestroyed
	}
	return key.sealer, nil
}

func (r *Ring) load(ctx context.Context, at slot, wasUsed func() (bool, error)) (contentKey, error) {
	name, err := r.keyName(at)
	if err != nil {
		return contentKey{}, err
	}
	create := wasUsed != nil
	if create {
		if create, err = r.mayCreate(ctx, name, wasUsed); err != nil {
			return contentKey{}, err
		}
	}
	if create {
		secret := random(keySize)
		err := r.store.Create(ctx, name, bytes.NewReader(r.wrapper.seal(secret, []byte(name))))
		if err == nil {
			return contentKey{sealer: newSealer(secret), durable: true}, nil
		}
		if !errors.Is(err, blobs.ErrExists) {
			return contentKey{}, err
		}
	}
	secret, err := unwrap(ctx, r.store, name, r.wrapper, ErrCorrupt)
	if err != nil {
		return contentKey{}, fmt.Errorf("%s: %w", name, err)
	}
	key := contentKey{durable: wasUsed != nil}
	if len(secret) > 0 {
		key.sealer = newSealer(secret)
	}
	return key, nil
}

// mayCreate is true for a key that exists, since Create then waits until it is durable.
func (r *Ring) mayCreate(ctx context.Context, name string, wasUsed func() (bool, error)) (bool, error) {
	if _, err := r.store.Stat(ctx, name); !errors.Is(err, blobs.ErrNotFound) {
		return err == nil, err
	}
	if err := r.Reach(ctx); err != nil {
		return false, err
	}
	used, err := wasUsed()
	return !used, err
}

func (r *Ring) keyName(at slot) (string, error) {
	if !validMonth.MatchString(at.month) {
		return "", errors.New("a month label is 1 to 64 characters of [0-9a-z.-]")
	}
	return r.boxPrefix(at.box) + at.month, nil
}

func (r *Ring) boxPrefix(box string) string {
	mac := hmac.New(sha256.New, r.naming)
	mac.Write([]byte(box))
	id := hex.EncodeToString(mac.Sum(nil))
	return ContentPrefix + id[:2] + "/" + id + "_"
}
