package vault

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/minio/sio"

	"mcstore.example/mcstore/internal/storage/blobs"
)

// Staged is a payload that has been read and encrypted but is not yet stored.
// It is for one goroutine.
type Staged struct {
	// Name is the same for equal content, and tells nothing without the keys.
	Name   string
	SHA256 [sha256.Size]byte
	Size   int64

	vault     *Vault
	draft     blobs.Draft // nil once committed or discarded
	committed bool
}

// Stage reads r to its end in constant memory; only ciphertext reaches a disk.
// An error from r is returned wrapped. Defer Discard on the result.
func (v *Vault) Stage(ctx context.Context, r io.Reader) (*Staged, error) {
	salt := make([]byte, saltSize)
	rand.Read(salt)
	digest := sha256.New()
	content := &watched{r: io.TeeReader(r, digest)}
	chunks, err := sio.EncryptReader(content, v.cipher(salt, 0))
	if err != nil {
		return nil, fmt.Errorf("stage payload: %w", err)
	}
	staged := &Staged{vault: v}
	footer := &deferred{produce: func() []byte {
		digest.Sum(staged.SHA256[:0])
		staged.Size = content.n
		staged.Name = hex.EncodeToString(keyedHash(v.nameKey, staged.SHA256[:]))
		return v.footer(salt, staged.Name, staged.Size)
	}}
	staged.draft, err = v.store.Stage(ctx, io.MultiReader(chunks, footer))
	if content.err != nil {
		staged.Discard()
		return nil, fmt.Errorf("read payload: %w", content.err)
	}
	if err != nil {
		return nil, fmt.Errorf("stage payload: %w", err)
	}
	return staged, nil
}

// Commit makes the payload durable under its name. A copy that is already there
// is checked and kept, so its readers are not disturbed; a damaged one is
// replaced. Commit may be repeated, after success or failure.
func (s *Staged) Commit(ctx context.Context) error {
	if s.committed {
		return nil
	}
	if s.draft == nil {
		return fmt.Errorf("commit payload %s: it was discarded", s.Name)
	}
	blob := blobName(s.Name)
	err := s.reuse(ctx)
	switch {
	case errors.Is(err, blobs.ErrNotFound):
		// What goes to the empty mount point of a volume is hidden when the volume comes back.
		if err = s.vault.ring.Reach(ctx); err != nil {
			break
		}
		if err = s.draft.Create(ctx, blob); errors.Is(err, blobs.ErrExists) {
			err = nil // a racing commit of the same content won
		}
	case errors.Is(err, ErrCorrupt):
		slog.WarnContext(ctx, "replacing a damaged payload with an intact copy", "blob", blob)
		err = s.draft.Put(ctx, blob)
	}
	if err != nil {
		return fmt.Errorf("commit payload %s: %w", s.Name, err)
	}
	s.committed = true
	s.Discard()
	return nil
}

// reuse succeeds if an intact copy is stored and durable.
func (s *Staged) reuse(ctx context.Context) error {
	stored, err := s.vault.Open(ctx, s.Name, s.Size)
	if err != nil {
		return err
	}
	defer stored.Close()
	if _, err := io.Copy(io.Discard, stored); err != nil {
		return err
	}
	return s.vault.store.Touch(ctx, blobName(s.Name))
}

// Discard frees the staging space. After Commit it does nothing.
func (s *Staged) Discard() {
	if s.draft != nil {
		s.draft.Discard()
		s.draft = nil
	}
}

var errInterrupted = errors.New("input interrupted")

// watched counts a stream and keeps its failure from the cipher, which would
// take io.ErrUnexpectedEOF, the error of a broken upload, for a clean end.
type watched struct {
	r   io.Reader
	n   int64
	err error
}

func (w *watched) Read(p []byte) (int, error) {
	if w.err != nil {
		return 0, errInterrupted
	}
	n, err := w.r.Read(p)
	w.n += int64(n)
	if err != nil && err != io.EOF {
		w.err = err
		return n, errInterrupted
	}
	return n, err
}

// deferred reads bytes that are produced only when first asked for.
type deferred struct {
	produce func() []byte
	r       io.Reader
}

func (d *deferred) Read(p []byte) (int, error) {
	if d.r == nil {
		d.r = bytes.NewReader(d.produce())
	}
	return d.r.Read(p)
}
