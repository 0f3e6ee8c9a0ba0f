package subscriptions

import (
	"strings"
	"testing"
)

func TestParseToken(t *testing.T) {
	for text, want := range map[string]Token{
		"t0-0000000000000000":      {},
		" T58-00000000000000AB\n":  {revision: 58, chain: 0xab},
		"t58-ffffffffffffffff-100": {revision: 58, chain: 1<<64 - 1, items: 100},
	} {
		if got, err := ParseToken(text); err != nil || got != want {
			t.Errorf("ParseToken(%q) = %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{
		"", "t58", "t58-ab", "t-1-00000000000000ab", "t58-00000000000000ab-0", "t58-00000000000000ab-1-2",
		"t0-00000000000000ab", "t0-0000000000000000-1", "t18446744073709551615-00000000000000ab",
	} {
		if got, err := ParseToken(text); err == nil {
			t.Errorf("ParseToken(%q) = %v; want an error", text, got)
		}
	}
}

func FuzzParseToken(f *testing.F) {
	f.Add("t58-00000000000000ab")
	f.Add("t1-ffffffffffffffff-7")
	f.Fuzz(func(t *testing.T, text string) {
		if token, err := ParseToken(text); err == nil && !strings.EqualFold(token.String(), strings.TrimSpace(text)) {
			t.Errorf("ParseToken(%q) = %v", text, token)
		}
	})
}
