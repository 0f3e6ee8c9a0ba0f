package blobs_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/internal/storage/blobs"
)

func TestDirectory(t *testing.T) {
	contract(t, func(t *testing.T) string { return filepath.Join(t.TempDir(), "new", "blobs") })
}

func TestFilesArePrivate(t *testing.T) {
	root := filepath.Join(t.TempDir(), "my blobs")
	check(t, open(t, "file://"+strings.ReplaceAll(root, " ", "%20")).put("a/b", "x"))
	open(t, root).wantBlob("a/b", "x")
	for name, want := range map[string]fs.FileMode{"": 0o700, ".drafts": 0o700, "a": 0o700, "a/b": 0o600} {
		info, err := os.Stat(filepath.Join(root, name))
		check(t, err)
		if got := info.Mode().Perm(); got != want {
			t.Errorf("%q has mode %o, want %o", name, got, want)
		}
	}
}

func TestOnlyStaleDraftsAreSwept(t *testing.T) {
	root := t.TempDir()
	live, err := open(t, root).Stage(t.Context(), strings.NewReader("live"))
	check(t, err)
	defer live.Discard()
	stale, old := filepath.Join(root, ".drafts", "stale"), time.Now().Add(-25*time.Hour)
	check(t, os.WriteFile(stale, nil, 0o600))
	check(t, os.Chtimes(stale, old, old))
	open(t, root)
	_, err = os.Stat(stale)
	wantError(t, "stale draft", err, fs.ErrNotExist)
	check(t, live.Create(t.Context(), "live"))
}

func TestVanishedDirectoryIsAnOutage(t *testing.T) {
	root := filepath.Join(t.TempDir(), "blobs")
	c := open(t, root)
	check(t, c.put("a", "x"))
	check(t, os.Rename(root, root+".away"))
	wantOutage(t, c)
	check(t, os.Rename(root+".away", root))
	c.wantBlob("a", "x")
}

func wantOutage(t *testing.T, c client) {
	t.Helper()
	_, err := c.read("a", 0, blobs.ToEnd)
	wantError(t, "Get", err, blobs.ErrUnavailable)
	wantError(t, "Put", c.put("a", "y"), blobs.ErrUnavailable)
	wantError(t, "Delete", c.Delete(t.Context(), "a"), blobs.ErrUnavailable)
	var last error
	for _, err := range c.List(t.Context(), "") {
		last = err
	}
	wantError(t, "List", last, blobs.ErrUnavailable)
}
