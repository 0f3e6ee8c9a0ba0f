package backup

import (
	"archive/tar"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
	"mcstore.example/mcstore/internal/storage/vault"
)

// rememberedPayloads bounds memory. A payload that is forgotten and met again is copied again.
const rememberedPayloads = 250_000

// Source is the store to copy.
type Source struct {
	Log      eventlog.Log
	Blobs    blobs.Store
	Keys     *keys.Ring
	Progress func(done, total eventlog.Position)
}

// Damage is the events whose content was lost before the backup. It does not stop one, since
// the rest needs a backup all the more.
type Damage struct {
	Events int
	First  *journal.BadEvent
}

// Write streams a backup of all that was acknowledged before the call. Nodes may go on serving.
//
// What an event needs is stored before the event, and is destroyed only after another event has
// said so. So Write copies the log with the payloads that it names, and then the keys; and if
// something was gone, it goes round again to take in the event that says why.
func Write(ctx context.Context, out io.Writer, source Source) (Summary, Damage, error) {
	w := &writer{
		Source: source, tar: tar.NewWriter(out), digest: sha256.New(), summary: Summary{Created: time.Now().UTC().Truncate(time.Second)},
		journal: journal.New(source.Log, source.Keys), removals: journal.NewRemovals(source.Log), keySizes: map[string]int64{},
	}
	w.payloads, _ = simplelru.NewLRU[string, struct{}](rememberedPayloads, nil) // fails only for a size that is not positive
	err := w.write(ctx)
	return w.summary, w.damage, err
}

type writer struct {
	Source
	tar      *tar.Writer
	digest   hash.Hash
	segments segments
	journal  *journal.Journal
	removals *journal.Removals

	position eventlog.Position
	tree     merkle.Edge
	payloads *simplelru.LRU[string, struct{}]
	keySizes map[string]int64
	sawGone  bool // in this round

	summary Summary
	damage  Damage
}

func (w *writer) write(ctx context.Context) (err error) {
	if w.segments, err = newSegments(w.Keys.Derive); err != nil {
		return err
	}
	if err := w.addBytes(formatName, []byte(formatLine)); err != nil {
		return err
	}
	if err := w.copyKey(ctx, keys.RootBlob); err != nil {
		return err
	}
	for again := true; again; again = w.sawGone {
		w.sawGone = false
		if err := w.copyLog(ctx); err != nil {
			return err
		}
		if err := w.copyKeys(ctx); err != nil {
			return err
		}
	}
	return w.sign()
}

func (w *writer) add(name string, size int64, content io.Reader) error {
	digestHeader(w.digest, name, size)
	err := w.tar.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600, ModTime: w.summary.Created})
	if err == nil {
		_, err = io.Copy(io.MultiWriter(w.tar, w.digest), content)
	}
	if err == nil {
		err = w.tar.Flush() // fails if the content was short
	}
	if err != nil {
		return fmt.Errorf("copy %s: %w", name, err)
	}
	return nil
}

func (w *writer) addBytes(name string, content []byte) error {
	return w.add(name, int64(len(content)), bytes.NewReader(content))
}

func (w *writer) copyLog(ctx context.Context) error {
	head, err := w.Log.Head(ctx)
	if err != nil {
		return fmt.Errorf("read the event log: %w", err)
	}
	return eventlog.Scan(ctx, w.Log, w.position, head, func(records []eventlog.Record) error {
		name := segmentName(w.tree.Size())
		for _, record := range records {
			w.tree.Add(record.Data, nil)
			if err := w.copyContent(ctx, record); err != nil {
				return err
			}
			w.position = record.Position
		}
		w.Progress(w.position, head)
		return w.addBytes(name, w.segments.seal(name, records))
	})
}

func (w *writer) copyContent(ctx context.Context, stored eventlog.Record) error {
	if _, isBox := journal.BoxOf(stored.Stream); !isBox {
		return nil
	}
	record, lost := w.journal.Decode(ctx, stored)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(lost, domain.ErrUnavailable), errors.Is(lost, journal.ErrNewerFormat):
		return lost // there is no telling which payloads it needs
	case lost == nil && erased(record):
		w.sawGone = true
	}
	for _, body := range journal.Bodies(record) {
		if err := w.copyPayload(ctx, body.Blob); errors.Is(err, blobs.ErrNotFound) {
			lost = err
		} else if err != nil {
			return err
		}
	}
	if lost == nil {
		return nil
	}
	w.sawGone = true
	if removed, err := w.removals.Covers(ctx, stored); removed || err != nil {
		return err
	}
	if w.damage.Events++; w.damage.First == nil {
		w.damage.First = &journal.BadEvent{Stream: stored.Stream, Revision: stored.Revision, Reason: lost.Error()}
	}
	return nil
}

func erased(r domain.Record) bool {
	sealed, ok := r.Event.(domain.SealedEvent)
	return ok && sealed.Secret().Content == nil && sealed.Secret().Receipts == nil
}

func (w *writer) copyPayload(ctx context.Context, payload string) error {
	if _, copied := w.payloads.Get(payload); copied || payload == "" {
		return nil
	}
	name, err := vault.BlobName(payload)
	if err != nil {
		return err
	}
	// A payload that is stored anew keeps its size.
	info, err := w.Blobs.Stat(ctx, name)
	if err != nil {
		return err
	}
	content, err := w.Blobs.Get(ctx, name, 0, blobs.ToEnd)
	if err != nil {
		return err
	}
	defer content.Close()
	w.payloads.Add(payload, struct{}{})
	w.summary.Payloads++
	return w.add(blobFolder+name, info.Size, content)
}

// copyKeys takes a key's tombstone in place of the key only if this round missed something that the
// key sealed. Otherwise steady retention could keep a backup going round for ever.
func (w *writer) copyKeys(ctx context.Context) error {
	withChanges := w.sawGone
	for listed, err := range w.Blobs.List(ctx, keys.BlobPrefix) {
		if err != nil {
			return fmt.Errorf("list the keys: %w", err)
		}
		if size, copied := w.keySizes[listed.Name]; copied && (size == listed.Size || !withChanges) {
			continue
		}
		if err := w.copyKey(ctx, listed.Name); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) copyKey(ctx context.Context, name string) error {
	blob, err := w.Blobs.Get(ctx, name, 0, blobs.ToEnd)
	if err != nil {
		return err
	}
	defer blob.Close()
	wrapped, err := io.ReadAll(blob)
	if err != nil {
		return fmt.Errorf("read %s: %w", name, err)
	}
	w.keySizes[name] = int64(len(wrapped))
	w.sawGone = w.sawGone || keys.IsTombstone(w.keySizes[name])
	return w.addBytes(blobFolder+name, wrapped)
}

func (w *writer) sign() error {
	signer, err := merkle.NewSigner(w.Keys.Derive)
	if err != nil {
		return err
	}
	s := &w.summary
	s.Events = w.tree.Size()
	if s.Checkpoint, err = signer.Checkpoint(s.Events, w.tree.Tile); err != nil {
		return err
	}
	if err := w.addBytes(checkpointName, s.Checkpoint.Signed); err != nil {
		return err
	}
	s.Digest = hex.EncodeToString(w.digest.Sum(nil))
	text, err := json.Marshal(s)
	if err != nil {
		return err
	}
	signed, err := signer.Sign(formatLine + string(text) + "\n")
	if err != nil {
		return err
	}
	if err := w.addBytes(manifestName, signed); err != nil {
		return err
	}
	return w.tar.Close()
}
