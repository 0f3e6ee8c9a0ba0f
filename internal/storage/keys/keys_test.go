package keys

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"mcstore.example/mcstore/internal/storage/blobs"
)

const box, month, message = "sip:zoë/../警察@example.org", "2026-12", "all units"

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) || (errors.Is(got, ErrDestroyed) && !errors.Is(want, ErrDestroyed)) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

type site struct {
	t      testing.TB
	store  blobs.Store
	master Master
}

func newMaster(t testing.TB) Master {
	master, err := CreateMaster(filepath.Join(t.TempDir(), "master.key"))
	check(t, err)
	return master
}

func newSite(t testing.TB) site {
	store, err := blobs.Open(t.Context(), t.TempDir())
	check(t, err)
	return site{t, store, newMaster(t)}
}

func (s site) node() *Ring {
	s.t.Helper()
	ring, err := Open(s.t.Context(), s.store, s.master)
	check(s.t, err)
	return ring
}

func (s site) seal(r *Ring, month string) []byte {
	s.t.Helper()
	sealed, err := r.Seal(s.t.Context(), box, month, []byte(message), []byte("aad"), unused)
	check(s.t, err)
	return sealed
}

func (s site) open(r *Ring, month string, sealed []byte) error {
	got, err := r.Open(s.t.Context(), box, month, sealed, []byte("aad"))
	if err == nil && string(got) != message {
		return fmt.Errorf("opened %q, want %q", got, message)
	}
	return err
}

func TestMasterFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "master.key")
	_, err := LoadMaster(path)
	wantError(t, "missing file", err, fs.ErrNotExist)
	made, err := CreateMaster(path)
	check(t, err)
	_, err = CreateMaster(path)
	wantError(t, "second CreateMaster", err, fs.ErrExist)
	if info, err := os.Stat(path); err != nil || info.Mode() != 0o600 {
		t.Errorf("got %v, %v; want mode 0600", info, err)
	}
	text, err := os.ReadFile(path)
	check(t, err)
	for _, text := range []string{string(text), "\ufeff" + strings.ToUpper(string(text)) + "\r\n"} {
		check(t, os.WriteFile(path, []byte(text), 0o600))
		if got, err := LoadMaster(path); err != nil || *got.key != *made.key {
			t.Errorf("LoadMaster gave another key, or %v", err)
		}
	}
	check(t, os.WriteFile(path, text[:40], 0o600))
	if _, err := LoadMaster(path); err == nil {
		t.Error("a truncated key was accepted")
	}
}

func FuzzParseMaster(f *testing.F) {
	f.Add(masterLabel + strings.Repeat("aB", keySize) + "\n")
	f.Add(masterLabel)
	f.Fuzz(func(t *testing.T, text string) {
		if m, ok := parseMaster(text); ok && !strings.Contains(strings.ToLower(text), hex.EncodeToString(m.key[:])) {
			t.Errorf("%q gave a key that it does not hold", text)
		}
	})
}

func TestRacingNodesAgree(t *testing.T) {
	s := newSite(t)
	if used, err := Exists(t.Context(), s.store); used || err != nil {
		t.Fatalf("Exists = %v, %v in an empty store", used, err)
	}
	sealed := make([][]byte, 8)
	var nodes sync.WaitGroup
	for i := range sealed {
		nodes.Go(func() {
			ring, err := Open(t.Context(), s.store, s.master)
			if err == nil {
				sealed[i], err = ring.Seal(t.Context(), box, month, []byte(message), []byte("aad"), unused)
			}
			wantError(t, "racing node", err, nil)
		})
	}
	nodes.Wait()
	for _, one := range sealed {
		check(t, s.open(s.node(), month, one))
	}
	for blob, err := range s.store.List(t.Context(), "") {
		if err != nil || strings.Contains(blob.Name, "example") {
			t.Errorf("got blob %q, %v; want no box id in a name", blob.Name, err)
		}
	}
}

func TestAlterationIsDetected(t *testing.T) {
	s := newSite(t)
	ring := s.node()
	sealed := s.seal(ring, month)
	if bytes.Equal(sealed, s.seal(ring, month)) {
		t.Error("sealing twice gave the same bytes")
	}
	for i := range sealed {
		altered := bytes.Clone(sealed)
		altered[i] ^= 2
		for _, bad := range [][]byte{altered, sealed[:i]} {
			if _, err := ring.Open(t.Context(), box, month, bad, []byte("aad")); err == nil || errors.Is(err, ErrDestroyed) {
				t.Errorf("altered or cut at byte %d: got %v", i, err)
			}
		}
	}
	_, err := ring.Open(t.Context(), box, month, sealed, []byte("other"))
	wantError(t, "other aad", err, ErrCorrupt)
	for _, label := range []string{"", "2026/12", "DEC", strings.Repeat("1", 65)} {
		if _, err := ring.Seal(t.Context(), box, label, nil, nil, unused); err == nil {
			t.Errorf("label %q was accepted", label)
		}
	}
}

func TestDestroy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t)
		eraser, told, untold := s.node(), s.node(), s.node()
		sealed, kept := s.seal(eraser, month), s.seal(eraser, "2027-01")
		check(t, errors.Join(s.open(told, month, sealed), s.open(untold, month, sealed)))
		check(t, eraser.Destroy(t.Context(), box, month))

		wantError(t, "same node", s.open(eraser, month, sealed), ErrDestroyed)
		told.Forget(box)
		wantError(t, "after Forget", s.open(told, month, sealed), ErrDestroyed)
		time.Sleep(CacheLifetime)
		wantError(t, "after expiry", s.open(untold, month, sealed), ErrDestroyed)
		_, err := s.node().Seal(t.Context(), box, month, nil, nil, unused)
		wantError(t, "Seal", err, ErrDestroyed)

		check(t, s.open(eraser, "2027-01", kept))
		check(t, s.open(told, month+".1", s.seal(eraser, month+".1")))
		check(t, eraser.Destroy(t.Context(), "another box", "2020-01"))
		got, err := told.Months(t.Context(), box)
		if want := []string{month + ".1", "2027-01"}; err != nil || !slices.Equal(got, want) {
			t.Errorf("Months = %v, %v; want %v", got, err, want)
		}
	})
}

// hooked is a real store that runs a function after each Get.
type hooked struct {
	blobs.Store
	after func() error
}

func (h *hooked) Get(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error) {
	r, err := h.Store.Get(ctx, name, offset, length)
	return r, errors.Join(err, h.after())
}

func TestReadRacingDestroyIsNotCached(t *testing.T) {
	s := newSite(t)
	sealed := s.seal(s.node(), month)
	store := &hooked{s.store, func() error { return nil }}
	s.store = store
	ring := s.node()
	store.after = sync.OnceValue(func() error { return ring.Destroy(t.Context(), box, month) })
	check(t, s.open(ring, month, sealed))
	wantError(t, "next Open", s.open(ring, month, sealed), ErrDestroyed)
}

func TestLossIsNotErasure(t *testing.T) {
	s := newSite(t)
	ring := s.node()
	sealed, name := s.seal(ring, month), ring.boxPrefix(box)+month
	check(t, s.store.Delete(t.Context(), name))
	wantError(t, "deleted key", s.open(s.node(), month, sealed), ErrMissing)
	s.seal(s.node(), month)
	wantError(t, "key made anew", s.open(s.node(), month, sealed), ErrMissing)

	check(t, ring.Destroy(t.Context(), box, "2020-01"))
	tombstone, err := s.store.Get(t.Context(), ring.boxPrefix(box)+"2020-01", 0, blobs.ToEnd)
	check(t, err)
	check(t, errors.Join(s.store.Put(t.Context(), name, tombstone), tombstone.Close()))
	wantError(t, "another key's tombstone", s.open(s.node(), month, sealed), ErrCorrupt)

	check(t, s.store.Delete(t.Context(), rootName))
	_, err = Open(t.Context(), s.store, s.master)
	wantError(t, "deleted root", err, ErrMissing)
}

func TestRotate(t *testing.T) {
	s := newSite(t)
	before, old, next := s.node(), s.master, newMaster(t)
	sealed := s.seal(before, month)
	wantError(t, "from a stranger's key", Rotate(t.Context(), s.store, newMaster(t), next), ErrWrongMaster)
	check(t, Rotate(t.Context(), s.store, old, next))
	check(t, Rotate(t.Context(), s.store, old, next)) // as after a crash
	_, err := Open(t.Context(), s.store, old)
	wantError(t, "old key", err, ErrWrongMaster)
	s.master = next
	after := s.node()
	check(t, s.open(after, month, sealed))
	if !bytes.Equal(before.Derive("a"), after.Derive("a")) || bytes.Equal(after.Derive("a"), after.Derive("b")) {
		t.Error("derived keys must depend on the purpose and not on the master key")
	}
}

func BenchmarkSealAndOpen(b *testing.B) {
	ring, content := newSite(b).node(), make([]byte, 512)
	b.ReportAllocs()
	for b.Loop() {
		sealed, err := ring.Seal(b.Context(), box, month, content, nil, unused)
		if err == nil {
			_, err = ring.Open(b.Context(), box, month, sealed, nil)
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

func unused() (bool, error) { return false, nil }
