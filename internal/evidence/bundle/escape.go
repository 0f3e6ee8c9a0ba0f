package bundle

import (
	"fmt"
	"strings"
)

// An escaper makes users' text harmless in the report and the table, as revision 1.1 of the format requires.
// A nil one changes nothing, which gives format 1 as first released.
//
// A bundle in which it changed nothing has the same bytes either way, and says that it is format 1,
// so that every verifier accepts it. What it changes is frozen like the rest of the rendering.
type escaper struct{ changed bool }

// directions spells out the characters that reorder the text after them.
func (e *escaper) directions(text string) string {
	reorders := func(r rune) bool { return '\u202a' <= r && r <= '\u202e' || '\u2066' <= r && r <= '\u2069' }
	if e == nil || !strings.ContainsFunc(text, reorders) {
		return text
	}
	e.changed = true
	var out strings.Builder
	for _, r := range text {
		if reorders(r) {
			fmt.Fprintf(&out, "[%U]", r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// formulas puts an apostrophe wherever a formula could begin inside a value. A spreadsheet that splits on
// semicolons or tabs does not see the value's quotes, so each of those and each line break starts a cell.
func (e *escaper) formulas(text string) string {
	if e == nil {
		return text
	}
	var out strings.Builder
	copied, startsCell := 0, false
	for i, r := range text {
		if startsCell && strings.ContainsRune(formulaStarts, r) {
			out.WriteString(text[copied:i] + "'")
			copied, e.changed = i, true
		}
		startsCell = strings.ContainsRune(";\t\r\n", r) || startsCell && (isBlank(r) || r == '"')
	}
	return out.String() + text[copied:]
}
