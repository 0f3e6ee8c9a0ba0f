package vault_test

import (
	"bytes"
	"errors"
	"io"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
	"mcstore.example/mcstore/internal/storage/vault"
)

func openAt(t *testing.T, location string) (fixture, *keys.Ring) {
	store, err := blobs.Open(t.Context(), location)
	check(t, err)
	master, err := keys.LoadMaster("testdata/format1/master.txt")
	check(t, err)
	ring, err := keys.Open(t.Context(), store, master)
	check(t, err)
	return fixture{Vault: vault.New(store, ring), t: t}, ring
}

// The files were written by format 1 with a made-up key. Never write them anew.
func TestFormat1StaysReadable(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/format1/store")))
	f, ring := openAt(t, dir)

	want := bytes.Repeat([]byte("format 1"), chunk/8+1)
	staged, err := f.Stage(t.Context(), bytes.NewReader(want))
	check(t, err)
	staged.Discard() // only its name is wanted
	if got, err := f.get(staged); err != nil || !bytes.Equal(got, want) {
		t.Errorf("payload: got %d bytes, %v; want %d", len(got), err, len(want))
	}

	sealed, err := os.ReadFile("testdata/format1/envelope")
	check(t, err)
	if got, err := ring.Open(t.Context(), "sip:a@example.org", "2026-12", sealed, []byte("aad")); err != nil || string(got) != "all units" {
		t.Errorf("envelope: got %q, %v; want %q", got, err, "all units")
	}
	if _, err := ring.Open(t.Context(), "sip:a@example.org", "2026-11", sealed, nil); !errors.Is(err, keys.ErrDestroyed) {
		t.Errorf("tombstone: got %v, want ErrDestroyed", err)
	}
}

func TestOnS3Double(t *testing.T) {
	t.Setenv("AWS_ACCESS_KEY_ID", "made-up")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "made-up")
	backend := s3mem.New()
	check(t, backend.CreateBucket("evidence"))
	server := httptest.NewServer(gofakes3.New(backend).Server())
	defer server.Close()
	f, _ := openAt(t, "s3://evidence?endpoint="+server.URL)

	want := content(5*chunk + 1)
	f.put(want)
	s := f.put(want)
	r, err := f.Open(t.Context(), s.Name, s.Size)
	check(t, err)
	defer r.Close()
	for _, from := range []int64{3*chunk + 5, 0} {
		_, err = r.Seek(from, io.SeekStart)
		check(t, err)
		if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, want[from:]) {
			t.Errorf("from %d: got %d bytes, %v; want %d", from, len(got), err, len(want[from:]))
		}
	}
}
