package domain

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// CheckText refuses text longer than limit bytes, or that Postgres or XML 1.0 cannot hold.
func CheckText(part, text string, limit int) error {
	return checkRunes(part, text, limit, storable)
}

// CheckLine is CheckText for names and identifiers, which hold no control characters at all.
func CheckLine(part, text string, limit int) error {
	return checkRunes(part, text, limit, func(r rune) bool { return storable(r) && !unicode.IsControl(r) })
}

func checkRunes(part, text string, limit int, allowed func(rune) bool) error {
	if len(text) > limit {
		return ErrInvalid.About(part).Because("%d bytes long, and the limit is %d", len(text), limit)
	}
	if !utf8.ValidString(text) {
		return ErrInvalid.About(part).Because("not valid UTF-8")
	}
	for _, r := range text {
		if !allowed(r) {
			return ErrInvalid.About(part).Because("holds the character %U, which is not allowed", r)
		}
	}
	return nil
}

func storable(r rune) bool {
	if r < ' ' {
		return r == '\t' || r == '\n' || r == '\r'
	}
	return r != 0xFFFE && r != 0xFFFF
}

// CleanText replaces what CheckText would refuse. It is for text that the store derives
// from a payload, which is no reason to refuse a deposit.
func CleanText(text string) string {
	return strings.Map(func(r rune) rune {
		if !storable(r) {
			return utf8.RuneError
		}
		return r
	}, text)
}

// Fold gives the form in which text is compared when letter case does not count.
// Composed and decomposed accents fold alike.
func Fold(text string) string {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return norm.NFC.String(cases.Fold().String(norm.NFD.String(text)))
		}
	}
	return strings.ToLower(text)
}

// InWord reports whether r continues a word. Scripts that are written without spaces
// have no visible words, so in them every character stands alone.
func InWord(r rune) bool {
	if r < utf8.RuneSelf {
		return 'a' <= r && r <= 'z' || '0' <= r && r <= '9' || 'A' <= r && r <= 'Z'
	}
	return unicode.In(r, unicode.L, unicode.N, unicode.M) && !unicode.In(r, unspacedScripts...)
}

var unspacedScripts = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, kanaMarks,
	unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar, unicode.Tibetan,
}

// kanaMarks are the long vowel signs, which Unicode assigns to no script.
var kanaMarks = &unicode.RangeTable{R16: []unicode.Range16{{Lo: 0x30FC, Hi: 0xFF70, Stride: 0xFF70 - 0x30FC}}}
