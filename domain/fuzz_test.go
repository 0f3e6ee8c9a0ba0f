package domain

import (
	"errors"
	"slices"
	"testing"
)

func FuzzParsePath(f *testing.F) {
	for _, seed := range []string{"", "/", "INBOX/a/", "/e\u0301/ü", "/a//b", "/..", "/a\x00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		path, err := ParsePath(text)
		if err != nil {
			return
		}
		if again, err := ParsePath(path.String()); err != nil || !slices.Equal(again, path) {
			t.Errorf("%q gave %q, which reads back as %q, %v", text, path, again, err)
		}
	})
}

func FuzzParseFlag(f *testing.F) {
	for _, seed := range []string{`\seen`, " $MDNSent ", "e\u0301", "", "\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		flag, err := ParseFlag(text)
		if err != nil {
			return
		}
		if again, err := ParseFlag(flag.String()); err != nil || again != flag {
			t.Errorf("%q gave %q, which reads back as %q, %v", text, flag, again, err)
		}
	})
}

func FuzzParseCriterion(f *testing.F) {
	f.Add("Date", "", "minDate=2026-01-01T00:00:00Z&maxDate=2026-02-01T00:00:00+01:00")
	f.Add("CreatedObjects", "", CreationCursor(0x64bf5383d507b))
	f.Add("flag", `\Seen`, "false")
	f.Add("Attribute", "From", "sip:a@x")
	f.Add("WholeWord", "", "Brücke")
	f.Fuzz(func(t *testing.T, criterionType, name, value string) {
		_, err := ParseCriterion(criterionType, name, value)
		if _, refusal := errors.AsType[*Error](err); err != nil && !refusal {
			t.Errorf("got %v, want a refusal that the caller may see", err)
		}
	})
}
