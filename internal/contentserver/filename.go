package contentserver

import (
	"mime"
	"net/url"
	"regexp"
	"strings"
	"unicode"

	htmlcharset "golang.org/x/net/html/charset"

	"mcstore.example/mcstore/internal/charset"
)

// extendedName finds the charset of an RFC 2231 file name.
var extendedName = regexp.MustCompile(`(?i)(filename\*(?:0\*)?=)([^';]*)'`)

// fileName prefers the name in Content-Disposition to the end of the URL.
func fileName(disposition, link string) string {
	name := statedName(disposition)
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

func statedName(disposition string) string {
	var label string
	if found := extendedName.FindStringSubmatch(disposition); found != nil {
		// Package mime drops a name in any other charset, but passes on the
		// bytes of one that claims to be UTF-8.
		label = found[2]
		disposition = strings.Replace(disposition, found[0], found[1]+"utf-8'", 1)
	}
	_, parameters, _ := mime.ParseMediaType(disposition) // a broken header states no name
	name := charset.DecodeLossy([]byte(parameters["filename"]), label)
	words := mime.WordDecoder{CharsetReader: htmlcharset.NewReaderLabel}
	if decoded, err := words.DecodeHeader(name); err == nil {
		name = decoded
	}
	return strings.ToValidUTF8(name, "\ufffd")
}
