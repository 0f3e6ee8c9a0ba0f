package egress_test

import (
	"testing"

	"mcstore.example/mcstore/internal/network/egress"
)

// Nothing here connects.
func TestPrefixes(t *testing.T) {
	const origin = "https://files.example"
	allowed, err := egress.ParsePrefixes([]string{origin + "/mcdata/files/", origin + "/a%20b"})
	if err != nil {
		t.Fatal(err)
	}
	for want, paths := range map[bool][]string{
		true: {
			"/mcdata/files", "/mcdata/files/1/plan..v2.pdf?x=../", "/mcdata/%66iles/1", "/a b/1", "/mcdata/files/100%25", "/mcdata/files/a%2Fb",
			"/mcdata/files/.hidden", "/mcdata/files/%C0%20bient%F4t",
		},
		false: {
			"", "/", "/mcdata", "/mcdata/files-admin", "/mcdata/FILES/1", "/mcdata%2Ffiles/1", "/mcdata/files%2F1", "//mcdata/files/1", "/admin?/mcdata/files/",
			"/mcdata/files/..", "/mcdata/files/../x", "/mcdata/files/%2e%2E/x", "/mcdata/files/.%252e/x", "/mcdata/files/%2525252e%2525252e/x",
			"/mcdata/files/..%2Fx", `/mcdata/files/..\x`, "/mcdata/files/..%5Cx", "/mcdata/files/..;a/x", "/mcdata/files/..%00/x", "/mcdata/files/..%20/x",
			"/mcdata/files/%c0%ae%c0%ae/x", "/mcdata/files/\uff0e\uff0e/x", "/mcdata/files/%25u002e%25u002e/x", "/x/../mcdata/files/1",
		},
	} {
		for _, path := range paths {
			if got := allowed.Allows(origin + path); got != want {
				t.Errorf("Allows(%q) = %t, want %t", path, got, want)
			}
		}
	}
	for _, path := range []string{"/files/../x", "/files/*", "/files?x=1", "/files#x", "//"} {
		if _, err := egress.ParsePrefixes([]string{origin + path}); err == nil {
			t.Errorf("ParsePrefixes accepted %q", path)
		}
	}
}
