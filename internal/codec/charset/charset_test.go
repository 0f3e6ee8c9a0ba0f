package charset

import (
	"errors"
	"strings"
	"testing"
	"unicode/utf8"
)

var decodeCases = []struct {
	name, data, label, want string
	err                     error
}{
	{"plain", "Straße", "", "Straße", nil},
	{"UTF-8 labelled ASCII", "Straße", "US-ASCII", "Straße", nil},
	{"a mark outranks the label", "\xef\xbb\xbfß", "iso-8859-1", "ß", nil},
	{"Latin-1", "Stra\xdfe", `"ISO-8859-1"`, "Straße", nil},
	{"Shift JIS", "\x93\xfa\x96\x7b", "Shift_JIS", "日本", nil},
	{"an IANA-only name", "\xe1", "IBM437", "ß", nil},
	{"UTF-16LE with a mark", "\xff\xfea\x00\xdf\x00", "", "aß", nil},
	{"UTF-16BE without one", "\x00{\x00}", "", "{}", nil},
	{"UTF-16LE without one", "{\x00}\x00", "", "{}", nil},
	{"UTF-16 by label alone", "\x65\xe5\x67\x2c", "utf-16", "日本", nil},
	{"UTF-32LE", "\xff\xfe\x00\x00a\x00\x00\x00", "", "a", nil},
	{"a written U+FFFD stays", "\xfe\xff\xff\xfd", "", "\ufffd", nil},
	{"broken UTF-8", "Stra\xdfe", "", "", ErrInvalid},
	{"a lone surrogate", "\xfe\xff\xd8\x00\x00a", "", "", ErrInvalid},
	{"half a unit", "\xfe\xff\x00a\x00", "", "", ErrInvalid},
	{"broken Shift JIS", "\x93", "shift_jis", "", ErrInvalid},
	{"an unknown label", "a", "klingon", "", ErrUnknown},
}

func TestDecode(t *testing.T) {
	for _, tc := range decodeCases {
		if got, err := Decode([]byte(tc.data), tc.label); string(got) != tc.want || !errors.Is(err, tc.err) {
			t.Errorf("%s: got %q, %v; want %q, %v", tc.name, got, err, tc.want, tc.err)
		}
	}
}

func TestDecodeLossy(t *testing.T) {
	for _, tc := range []struct{ data, label, want string }{
		{"Stra\xdfe", "", "Straße"},
		{"Straße \xe6\x97", "utf-8", "Straße \ufffd"},
		{"Straße", "klingon", "Straße"},
	} {
		if got := DecodeLossy([]byte(tc.data), tc.label); got != tc.want {
			t.Errorf("DecodeLossy(%q, %q) = %q; want %q", tc.data, tc.label, got, tc.want)
		}
	}
}

func TestDecodeXML(t *testing.T) {
	for _, tc := range []struct{ data, label string }{
		{"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xdf</a>", ""},
		{"<?xml version='1.0' encoding='ISO-8859-1'?><a>ß</a>", "utf-8"},
		{"\xef\xbb\xbf<?xml version='1.0' encoding='ISO-8859-1'?><a>ß</a>", ""},
		{"<?xml version='1.0' encoding='UTF-16'?><a>ß</a>", ""},
		{"<\x00a\x00>\x00\xdf\x00<\x00/\x00a\x00>\x00", ""},
	} {
		if got, err := DecodeXML([]byte(tc.data), tc.label); !strings.HasSuffix(string(got), "<a>ß</a>") || err != nil {
			t.Errorf("%q labelled %q: got %q, %v; want ß", tc.data, tc.label, got, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, tc := range decodeCases {
		f.Add([]byte(tc.data), tc.label)
	}
	f.Fuzz(func(t *testing.T, data []byte, label string) {
		lossy := DecodeLossy(data, label)
		if !utf8.ValidString(lossy) {
			t.Errorf("DecodeLossy gave invalid UTF-8 %q", lossy)
		}
		if exact, err := Decode(data, label); err == nil && string(exact) != lossy {
			t.Errorf("Decode gave %q, DecodeLossy %q", exact, lossy)
		}
	})
}
