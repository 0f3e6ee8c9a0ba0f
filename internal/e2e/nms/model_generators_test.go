package nms

import (
	"strings"
	"time"

	"pgregory.net/rapid"
)

// The vocabulary is small, so that things collide, and awkward, so that formats and indexes differ if they can.
var (
	words = []string{"gate", "Gate", "gateway", "fire", "Straße", "STRASSE", "café", "cafe\u0301", "火事です", "消火", "100%", "a_b", `c\d`,
		"<b>&", `"q"`, "no", "4", "]]>"}
	fragments   = []string{"ate", "GATE F", "ss", "fé", "火", "火事", "%", "_", `\`, "a", "e g", "way", "mc.ex", "absent", ".png", "rare"}
	folderNames = []string{"ops", "Ops", "café", "cafe\u0301", "a b", "50%+", "<&>", "火", "operations"}
	flagNames   = []string{`\Seen`, `\SEEN`, `\Flagged`, "$Forwarded", "Archived", "archived", "a/b %", "Rare"}
	fileNames   = []string{"", "", "gate.png", "Straße 4.PNG", "火事.txt"}

	attributeValues = map[string][]string{
		"From":      {"sip:ann@mc.example", "SIP:ann@MC.EXAMPLE", "sip:Ann@mc.example", "sip:bo@mc.example"},
		"Direction": {"In", "IN", "Out"},
		"Date":      {"2026-03-01T10:00:00Z", "2026-03-01T11:30:00+02:00", "2026-03-01T09:30:00Z", "1969-01-01T00:00:00Z", "soon"},
		"Subject":   {"gate", "Gate", "café", "cafe\u0301", " padded ", "two\r\nlines", "<b>&", "rare"},
	}
	attributeNames = []string{"From", "Direction", "Date", "Subject"}
)

func pick[T any](t *rapid.T, what string, from []T) T {
	if len(from) == 0 {
		t.Skip("there is no " + what)
	}
	return from[rapid.IntRange(0, len(from)-1).Draw(t, what)]
}

func some[T any](t *rapid.T, what string, from []T, least, most int) []T {
	if len(from) < least {
		t.Skip("there is no " + what)
	}
	picked := []T{}
	if len(from) > 0 {
		for _, i := range rapid.SliceOfNDistinct(rapid.IntRange(0, len(from)-1), least, min(most, len(from)), rapid.ID).Draw(t, what) {
			picked = append(picked, from[i])
		}
	}
	return picked
}

func maybe(t *rapid.T, what string) bool { return rapid.Bool().Draw(t, what) }

// drawObject gives an object with no id or folder.
func drawObject(t *rapid.T) *object {
	o := &object{attributes: []attribute{}, flags: flagSet(some(t, "flags", flagNames, 0, 2))}
	for _, name := range some(t, "attributes", attributeNames, 0, 4) {
		o.attributes = append(o.attributes, attribute{name, some(t, "values", attributeValues[name], 1, 2)})
	}
	if o.text = strings.Join(some(t, "text", words, 0, 4), pick(t, "separator", []string{" ", ", ", ""})); o.text != "" {
		o.fileName = pick(t, "file name", fileNames)
	}
	return o
}

func (m *model) drawCriterion(t *rapid.T) criterion {
	switch kind := pick(t, "type", []string{"Attribute", "WholeWord", "Flag", "AllTextAttributes", "Date", "FileName", "PresetSearch"}); kind {
	case "Attribute":
		name := pick(t, "name", attributeNames)
		return by(kind, pick(t, "spelling", []string{name, strings.ToUpper(name)}), pick(t, "value", attributeValues[name]))
	case "Flag":
		return by(kind, pick(t, "flag", flagNames), pick(t, "set", []string{"", "false", "true"}))
	case "PresetSearch":
		return by(kind, "path", pick(t, "folder", m.folders).path())
	case "Date":
		var bounds []string
		for _, key := range some(t, "bounds", []string{"minDate", "maxDate"}, 1, 2) {
			at := pick(t, "object", m.objects).storedAfter.In(time.FixedZone("", 2*60*60))
			bounds = append(bounds, key+"="+at.Format(time.RFC3339Nano))
		}
		return by(kind, "", strings.Join(bounds, "&"))
	default:
		return by(kind, "", pick(t, "text", pick(t, "vocabulary", [][]string{words, fragments})))
	}
}

func (b *modelledBox) drawScope(t *rapid.T, s *selection) {
	if maybe(t, "scoped") {
		s.Scope = &reference{URL: b.url("/folders/" + pick(t, "scope", b.folders).id)}
		s.NonRecursive = maybe(t, "nonRecursive")
	}
}

func (b *modelledBox) drawSelection(t *rapid.T) selection {
	size := len(b.objects)
	s := selection{MaxEntries: pick(t, "maxEntries", []int{0, 1 + size/8, 2 + size/3})}
	if n := pick(t, "criteria", []int{1, 2, 1, 3, 0}); n > 0 {
		s.Criteria = &criteria{Operator: pick(t, "operator", []string{"", "Or", "And", "Not"})}
		for range n {
			s.Criteria.List = append(s.Criteria.List, b.drawCriterion(t))
		}
	}
	b.drawScope(t, &s)
	keys := []criterion{{Type: "Attribute", Name: "Date"}, {Type: "Date"}, {Type: "Attribute", Name: "Subject"}, {Type: "Attribute", Name: "From"}}
	if keys = some(t, "sort", keys, 0, 2); len(keys) > 0 {
		for i := range keys {
			keys[i].Order = pick(t, "order", []string{"", "Ascending", "Descending"})
		}
		s.Sort = &criteria{List: keys}
	}
	return s
}
