package contentserver

import (
	"net/url"
	"strings"
	"unicode"

	"mcstore.example/mcstore/internal/codec/charset"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

// fileName prefers the name in Content-Disposition to the end of the URL.
func fileName(disposition, link string) string {
	name := mimeparts.Parse(disposition).FileName()
	if u, err := url.Parse(link); name == "" && err == nil {
		name = charset.DecodeLossy([]byte(u.Path), "")
	}
	name = strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return -1
		}
		return r
	}, name[strings.LastIndexAny(name, `/\`)+1:]))
	if name == "." || name == ".." {
		return ""
	}
	return name
}
