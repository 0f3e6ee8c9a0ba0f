package domain

import (
	"errors"
	"strings"
	"testing"
)

const refused = "refused"

func checkParser[T interface{ String() string }](t *testing.T, parse func(string) (T, error), cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		value, err := parse(text)
		got := value.String()
		if _, ok := errors.AsType[*Error](err); ok {
			got = refused
		}
		if got != want {
			t.Errorf("%.40q gave %q (%v), want %q", text, got, err, want)
		}
	}
}

func TestParseMCDataID(t *testing.T) {
	checkParser(t, ParseMCDataID, map[string]string{
		"SIP:Engine-4@FIRE.Example":       "sip:Engine-4@fire.example",
		" <sip:a@b.example> ":             "sip:a@b.example",
		"sip:%61%2fb@c.example":           "sip:a%2Fb@c.example",
		"sip:e\u0301@b.example":           "sip:é@b.example",
		"sip:100%@b.example":              "sip:100%25@b.example",
		"sip:%%34%31@b.example":           "sip:%2541@b.example",
		"TEL:+44 (20) 7946-0000":          "tel:+442079460000",
		"urn:uuid:5B0C":                   "urn:uuid:5B0C",
		"engine-4@fire.example":           refused,
		"sip:":                            refused,
		"sip:a b@c.example":               refused,
		"sip:a\x00@c.example":             refused,
		"sip:" + strings.Repeat("x", 300): refused,
	})
}

func FuzzParseMCDataID(f *testing.F) {
	f.Add("SIP:%61%2f%@B")
	f.Add("tel:+1-2;x=Y")
	f.Fuzz(func(t *testing.T, text string) {
		id, err := ParseMCDataID(text)
		if err != nil {
			return
		}
		if again, err := ParseMCDataID(id.String()); err != nil || again != id {
			t.Errorf("%q gave %q, which gives %q, %v", text, id, again, err)
		}
	})
}

func TestParsePath(t *testing.T) {
	checkParser(t, ParsePath, map[string]string{
		"": "", "/": "", "/a/b": "/a/b", "a/b/": "/a/b", "/cafe\u0301": "/café", "/inbox/inbox": "/Inbox/inbox",
		"//": refused, "/a//b": refused, "/a/../b": refused, "/a\tb": refused, "/" + strings.Repeat("x", 256): refused,
	})
}

func TestParseFlag(t *testing.T) {
	checkParser(t, ParseFlag, map[string]string{
		`\SEEN`: `\Seen`, "$mdnsent": "$MDNSent", " Archived ": "Archived", "": refused, "a\nb": refused, strings.Repeat("x", 65): refused,
	})
}

func TestParseObjectID(t *testing.T) {
	checkParser(t, ParseObjectID, map[string]string{
		"o64f": "o64f", "o064f": refused, "o64F": refused, "f64f": refused, "o0": refused, "o-1": refused, "operations": refused, "": refused,
	})
}
