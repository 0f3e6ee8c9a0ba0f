package mirror

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

const (
	maxNameBytes = 200 // disks allow 255, and a suffix may follow
	keptOfTheEnd = 24  // of a long name, for its extension
)

var deviceName = regexp.MustCompile(`(?i)^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)`)

// SafeName turns any text into the name of one file: not hidden, not an option to a
// command, harmless on a terminal, and allowed on the disks of Unix and Windows.
func SafeName(text string) string {
	name := strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) || strings.ContainsRune(`/\"*:<>?|`, r) {
			return '_'
		}
		return r
	}, text)
	if len(name) > maxNameBytes {
		name = strings.ToValidUTF8(name[:maxNameBytes-keptOfTheEnd], "") + strings.ToValidUTF8(name[len(name)-keptOfTheEnd:], "")
	}
	name = strings.TrimRight(name, ". ")
	if name == "" || name[0] == '.' || name[0] == '-' || deviceName.MatchString(name) {
		return "_" + name
	}
	return name
}

// distinct is the name of an item whose own is taken.
func distinct(name, id string) string {
	sum := sha256.Sum256([]byte(id))
	return fmt.Sprintf("%s~%x", name, sum[:6])
}
