package contentserver

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func FuzzFileName(f *testing.F) {
	f.Add(`attachment; filename*0*=koi8-r''%F0; filename*1="/.."`, "https://files.example/a%00%FF")
	f.Add(`inline; filename="=?utf-8?B?/w0K?="`, "")
	f.Add("", "https://files.example/a%5Cb%0A%FF")
	f.Fuzz(func(t *testing.T, disposition, link string) {
		if got := fileName(disposition, link); !utf8.ValidString(got) || strings.ContainsAny(got, "/\\\x00\r\n") || got == ".." {
			t.Errorf("got the unsafe name %q", got)
		}
	})
}
