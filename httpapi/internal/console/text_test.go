package console

import (
	"net/url"
	"path"
	"strings"
	"testing"
)

func FuzzOwnPage(f *testing.F) {
	for _, seed := range []string{"replay?box=sip:a@b&at=3", "//other.example", `../\other.example`, "boxes?x=\r\n#y", "boxes/../.."} {
		f.Add(seed)
	}
	home := &url.URL{Scheme: "https", Host: "store.example", Path: root}
	f.Fuzz(func(t *testing.T, next string) {
		got, err := home.Parse(ownPage(next))
		if err != nil || got.Host != home.Host || path.Dir(got.Path)+"/" != root {
			t.Errorf("ownPage(%q) leads to %v, %v; want a page directly under %v", next, got, err, home)
		}
	})
}

func FuzzIsolated(f *testing.F) {
	for _, seed := range []string{"</bdi><script>", "\u202egnp.exe", "\x00\xff", `"'`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		inner := strings.TrimSuffix(strings.TrimPrefix(string(isolated(text)), "<bdi>"), "</bdi>")
		if strings.ContainsAny(inner, "<>\"'\x00\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069") {
			t.Errorf("isolated(%q) holds %q, want no markup and no directional control", text, inner)
		}
	})
}

func FuzzFieldTime(f *testing.F) {
	for _, seed := range []string{"", "2026-03-01T14:30", "2026-03-01T14:30:05+01:00", "0001-01-01T00:00", "0001-01-01T00:00:00Z"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := fieldTime("expires", text); err == nil && got.IsZero() != (strings.TrimSpace(text) == "") {
			t.Errorf("fieldTime(%q) = %v; want the zero time for an empty field and for nothing else", text, got)
		}
	})
}
