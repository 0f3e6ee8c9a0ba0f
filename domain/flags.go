package domain

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// These limits keep a step of StepSize objects within one append, so they are not settings.
const (
	maxFlags     = 32
	maxFlagBytes = 64
)

// Seen is the flag whose absence makes an object unread.
var Seen = Flag{`\Seen`}

var standardFlags = []string{
	Seen.name, `\Answered`, `\Flagged`, `\Deleted`, `\Draft`, `\Recent`, `$MDNSent`, `$Forwarded`, `\read-report-sent`,
}

// Flag is a mark on an object. Flags that differ only in letter case are one flag.
type Flag struct{ name string }

// ParseFlag gives a standard flag its standard spelling, and leaves others theirs.
func ParseFlag(text string) (Flag, error) {
	text = norm.NFC.String(strings.TrimSpace(text))
	if text == "" {
		return Flag{}, ErrInvalid.About("flag").Because("empty")
	}
	if err := CheckLine("flag", text, maxFlagBytes); err != nil {
		return Flag{}, err
	}
	for _, standard := range standardFlags {
		if strings.EqualFold(text, standard) {
			return Flag{standard}, nil
		}
	}
	return Flag{text}, nil
}

func (f Flag) String() string { return f.name }

// MarshalText writes the flag's name.
func (f Flag) MarshalText() ([]byte, error) { return []byte(f.name), nil }

// UnmarshalText reads a stored flag as it stands. Input goes through ParseFlag.
func (f *Flag) UnmarshalText(text []byte) error {
	f.name = string(text)
	return nil
}

// Flags is a set, in the order in which its members were added. Nothing modifies one in place.
type Flags []Flag

// ParseFlags reads a set of flags. Repeats count once.
func ParseFlags(names []string) (Flags, error) {
	var flags Flags
	for _, name := range names {
		flag, err := ParseFlag(name)
		if err != nil {
			return nil, err
		}
		if flags = flags.With(Flags{flag}); len(flags) > maxFlags {
			return nil, errTooManyFlags
		}
	}
	return flags, nil
}

// StoredFlags is the inverse of Names, for a read model.
func StoredFlags(names []string) Flags {
	var flags Flags
	for _, name := range names {
		flags = append(flags, Flag{name})
	}
	return flags
}

var errTooManyFlags = ErrInvalid.About("flags").Because("an object has at most %d flags", maxFlags)

// Names lists the flags. The result is never nil.
func (fs Flags) Names() []string {
	names := make([]string, len(fs))
	for i, flag := range fs {
		names[i] = flag.name
	}
	return names
}

// Has reports whether flag is in the set.
func (fs Flags) Has(flag Flag) bool {
	return slices.ContainsFunc(fs, func(f Flag) bool { return f == flag || Fold(f.name) == Fold(flag.name) })
}

// With is the union of two sets.
func (fs Flags) With(more Flags) Flags { return slices.Concat(fs, more.Without(fs)) }

// Without is the difference of two sets.
func (fs Flags) Without(less Flags) Flags {
	var rest Flags
	for _, flag := range fs {
		if !less.Has(flag) {
			rest = append(rest, flag)
		}
	}
	return rest
}

// Equal reports whether two sets have the same members.
func (fs Flags) Equal(other Flags) bool { return len(fs) == len(other) && len(fs.Without(other)) == 0 }

// A FlagChange gives an object's new flags from its present ones.
type FlagChange func(Flags) Flags

// AddFlags sets flags and keeps the others.
func AddFlags(flags Flags) FlagChange { return func(fs Flags) Flags { return fs.With(flags) } }

// RemoveFlags clears flags and keeps the others.
func RemoveFlags(flags Flags) FlagChange { return func(fs Flags) Flags { return fs.Without(flags) } }

// ReplaceFlags sets flags and clears the others.
func ReplaceFlags(flags Flags) FlagChange { return func(Flags) Flags { return flags } }
