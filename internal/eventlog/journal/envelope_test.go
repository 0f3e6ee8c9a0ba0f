package journal

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
)

const secretText = "gas cylinders"

func sealedRecord(t testing.TB) (*Journal, domain.Record, eventlog.Record) {
	t.Helper()
	store, storeErr := blobs.Open(t.Context(), t.TempDir())
	master, masterErr := keys.CreateMaster(filepath.Join(t.TempDir(), "master.key"))
	box, boxErr := domain.ParseMCDataID("sip:engine-4@fire.example")
	if err := errors.Join(storeErr, masterErr, boxErr); err != nil {
		t.Fatal(err)
	}
	ring, err := keys.Open(t.Context(), store, master)
	if err != nil {
		t.Fatal(err)
	}
	j := New(emptyLog{}, ring)
	record := domain.Record{
		Box: box, Revision: 2, Time: time.Date(2026, 3, 1, 12, 0, 0, 1000, time.UTC), Previous: domain.Hash{1}, Key: "2026-03",
		Actor: domain.Actor{ID: "server", Role: "server", Client: "client", Request: "request"},
		Event: domain.ObjectStored{
			Object:  domain.Object{ID: 3, Folder: 2, Flags: domain.Flags{domain.Seen}, ContentAt: 2},
			Content: &domain.Content{Attributes: domain.Attributes{}.With("Subject", secretText)},
		},
	}
	entry, err := j.Encode(t.Context(), record)
	if err != nil {
		t.Fatal(err)
	}
	record.Hash = sha256.Sum256(entry.Data)
	if entry.Hash != record.Hash {
		t.Errorf("the entry's hash is %s, want that of its bytes, %s", entry.Hash, record.Hash)
	}
	return j, record, eventlog.Record{Event: eventlog.Event{ID: entry.ID, Type: entry.Type, Data: entry.Data}, Stream: Stream(box), Revision: 2}
}

func TestContentIsSealedUntilItsKeyIsDestroyed(t *testing.T) {
	j, want, stored := sealedRecord(t)
	if got, err := j.Decode(t.Context(), stored); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v, %v\nwant %+v", got, err, want)
	}
	e, err := Parse(stored)
	if err != nil {
		t.Fatal(err)
	}
	if bytes.Contains(stored.Data, []byte(secretText)) || bytes.Contains(e.Sealed.Ciphertext, []byte(secretText)) {
		t.Errorf("the content can be read in %s", stored.Data)
	}
	if plain, err := j.Unseal(t.Context(), e); err != nil || sha256.Sum256(plain) != e.Sealed.SHA256 {
		t.Errorf("the plaintext %s (%v) does not have the hash %s", plain, err, e.Sealed.SHA256)
	}

	if err := j.keys.Destroy(t.Context(), want.Box.String(), want.Key); err != nil {
		t.Fatal(err)
	}
	want.Event = want.Event.(domain.SealedEvent).WithSecret(domain.Secret{})
	if got, err := j.Decode(t.Context(), stored); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("after erasure got %+v, %v\nwant %+v", got, err, want)
	}
}

func TestEqualContentLeavesNoEqualTrace(t *testing.T) {
	_, _, a := sealedRecord(t)
	_, _, b := sealedRecord(t)
	first, _ := Parse(a)
	second, _ := Parse(b)
	if first.Sealed.SHA256 == second.Sealed.SHA256 {
		t.Error("equal content gave equal hashes, which would confirm a guess after erasure")
	}
}

func TestDecodeRefuses(t *testing.T) {
	j, _, stored := sealedRecord(t)
	for name, tc := range map[string]struct {
		change func(*eventlog.Record, *Envelope)
		want   string
	}{
		"a later version": {func(_ *eventlog.Record, e *Envelope) { e.Version++ }, "newer mcstore"},
		"a later type":    {func(r *eventlog.Record, e *Envelope) { r.Type, e.Type = "Later", "Later" }, "newer mcstore"},
		"a moved event":   {func(r *eventlog.Record, _ *Envelope) { r.Revision++ }, "event 3 of"},
		"moved content":   {func(r *eventlog.Record, e *Envelope) { r.ID[0]++; e.ID[0]++ }, keys.ErrCorrupt.Error()},
		"a lost key":      {func(_ *eventlog.Record, e *Envelope) { e.Sealed.Key = "2020-01" }, keys.ErrMissing.Error()},
	} {
		changed := stored
		e, _ := Parse(stored)
		tc.change(&changed, &e)
		changed.Data, _ = json.Marshal(e)
		if _, err := j.Decode(t.Context(), changed); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%s: got %v, want an error that says %q", name, err, tc.want)
		}
	}
}

func TestEveryTypeIsDocumented(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/events.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range Types() {
		if !bytes.Contains(manual, []byte("| `"+name+"` |")) {
			t.Errorf("docs/events.md has no row for %s", name)
		}
	}
}

func FuzzDecode(f *testing.F) {
	j, _, stored := sealedRecord(f)
	f.Add(stored.Data)
	f.Fuzz(func(t *testing.T, data []byte) {
		altered := stored
		altered.Data = data
		if record, err := j.Decode(t.Context(), altered); err == nil && (record.Event == nil || record.Hash != sha256.Sum256(data)) {
			t.Errorf("got %+v with no error", record)
		}
	})
}

// emptyLog is a double that only says that a stream has no event.
type emptyLog struct{ eventlog.Log }

func (emptyLog) Last(context.Context, string) (eventlog.Record, error) { return eventlog.Record{}, nil }
