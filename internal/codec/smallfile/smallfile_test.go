package smallfile_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/codec/smallfile"
)

func TestReadStopsAtItsLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte("12345"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := smallfile.Read(path, 5); string(got) != "12345" || err != nil {
		t.Errorf("at the limit: got %q, %v", got, err)
	}
	for _, path := range []string{path, "/dev/zero"} {
		got, err := smallfile.Read(path, 4)
		if got != nil || !errors.Is(err, smallfile.ErrTooLarge) || !strings.Contains(err.Error(), path+": too large: the limit is 4 bytes") {
			t.Errorf("%s: got %q, %v; want an error with the name and the limit", path, got, err)
		}
	}
}

func TestText(t *testing.T) {
	for saved, want := range map[string]string{
		"a\nb\n":                      "a\nb\n",
		"\ufeffa\r\nb\r\r\n":          "a\nb\n",
		"a\rb":                        "a\nb",
		"\xff\xfea\x00\r\x00\n\x00":   "a\n",
		"\xfe\xff\x00a\x00\r\x00\n":   "a\n",
		"a\x00b\x00":                  "ab",
		"\xff\xfe\xff\xfea\x00":       "a",
		"\ufeff# M\xfcnchen\r\nkey\n": "# M\xfcnchen\nkey\n",
	} {
		if got := smallfile.Text([]byte(saved)); string(got) != want {
			t.Errorf("Text(%q) = %q, want %q", saved, got, want)
		}
	}
}
