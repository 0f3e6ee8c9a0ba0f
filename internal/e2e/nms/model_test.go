package nms

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"
)

// model is what a box should hold, kept in the plainest way and with no code of the store.
type model struct {
	folders  []*folder // oldest first, so the root and the Inbox lead
	objects  []*object // oldest first
	vanished []*object
}

// version follows the lastModSeq of an item.
type version struct {
	seen    uint64
	changed bool // since it was seen
}

type folder struct {
	id, name string
	parent   *folder
	version
}

type object struct {
	id             string
	folder         *folder
	attributes     []attribute
	flags          []string // in lower case and in order
	text, fileName string   // of the payload; none without text
	storedAfter    time.Time
	version
}

func (f *folder) path() string {
	if f.parent == nil {
		return ""
	}
	return f.parent.path() + "/" + f.name
}

func (f *folder) within(top *folder) bool { return f != nil && (f == top || f.parent.within(top)) }

func (m *model) protected(f *folder) bool { return slices.Index(m.folders, f) < 2 }

func (m *model) children(parent *folder) []*folder {
	return those(m.folders, func(f *folder) bool { return f.parent == parent })
}

func (m *model) child(parent *folder, name string) *folder {
	for _, f := range m.children(parent) {
		if f.name == composed(name) {
			return f
		}
	}
	return nil
}

func (m *model) objectsIn(f *folder) []*object {
	return those(m.objects, func(o *object) bool { return o.folder == f })
}

func (m *model) remove(gone []*object) {
	m.objects = those(m.objects, func(o *object) bool { return !slices.Contains(gone, o) })
	m.vanished = append(m.vanished, gone...)
}

func (o *object) has(flag string) bool { return slices.Contains(o.flags, strings.ToLower(flag)) }

func (o *object) setFlags(flags []string) {
	flags = flagSet(flags)
	o.changed = o.changed || !slices.Equal(flags, o.flags)
	o.flags = flags
}

func (o *object) setFlag(flag string, set bool) {
	if set {
		o.setFlags(append(slices.Clone(o.flags), flag))
	} else {
		o.setFlags(those(o.flags, func(f string) bool { return !strings.EqualFold(f, flag) }))
	}
}

func flagSet(flags []string) []string { return slices.Compact(sorted(each(flags, strings.ToLower))) }

func (o *object) values(name string) []string {
	for _, a := range o.attributes {
		if strings.EqualFold(a.Name, name) {
			return a.Values
		}
	}
	return nil
}

func (o *object) texts() []string {
	texts := []string{o.text, o.fileName}
	for _, a := range o.attributes {
		texts = append(texts, a.Values...)
	}
	return texts
}

// These know just enough Unicode for the words that the generators use.
var composed = strings.NewReplacer("e\u0301", "é").Replace

func folded(text string) string {
	return strings.ReplaceAll(strings.ToLower(composed(text)), "ß", "ss")
}

func comparedAs(name, value string) string {
	if strings.EqualFold(name, "Direction") {
		return strings.ToLower(value)
	}
	return strings.NewReplacer("SIP:", "sip:", "@MC.EXAMPLE", "@mc.example").Replace(composed(value))
}

func wholeWord(word string) *regexp.Regexp {
	pattern := regexp.QuoteMeta(word)
	if startsWithLetter.MatchString(word) {
		pattern = `(^|[^a-zé0-9])` + pattern
	}
	if endsWithLetter.MatchString(word) {
		pattern += `($|[^a-zé0-9])`
	}
	return regexp.MustCompile(pattern)
}

var startsWithLetter, endsWithLetter = regexp.MustCompile(`^[a-zé0-9]`), regexp.MustCompile(`[a-zé0-9]$`)

// test gives the meaning of one criterion.
func (c criterion) test() func(*object) bool {
	inTexts := func(holds func(string) bool) func(*object) bool {
		return func(o *object) bool { return slices.ContainsFunc(each(o.texts(), folded), holds) }
	}
	switch c.Type {
	case "Attribute":
		return func(o *object) bool {
			return slices.ContainsFunc(o.values(c.Name), func(v string) bool { return comparedAs(c.Name, v) == comparedAs(c.Name, c.Value) })
		}
	case "AllTextAttributes":
		return inTexts(func(text string) bool { return strings.Contains(text, folded(c.Value)) })
	case "WholeWord":
		return inTexts(wholeWord(folded(c.Value)).MatchString)
	case "FileName":
		return func(o *object) bool { return strings.Contains(folded(o.fileName), folded(c.Value)) }
	case "Flag":
		return func(o *object) bool { return o.has(c.Name) == (c.Value != "false") }
	case "PresetSearch":
		return func(o *object) bool { return strings.HasPrefix(o.folder.path()+"/", c.Value+"/") }
	case "Date":
		// Each bound is the storedAfter of some object: a moment between two requests.
		return func(o *object) bool {
			for bound := range strings.SplitSeq(c.Value, "&") {
				key, text, _ := strings.Cut(bound, "=")
				if at, _ := time.Parse(time.RFC3339Nano, text); o.storedAfter.Before(at) == (key == "minDate") {
					return false
				}
			}
			return true
		}
	}
	panic("the model has no " + c.Type)
}

func (cs *criteria) test() func(*object) bool {
	if cs == nil {
		return func(*object) bool { return true }
	}
	tests := each(cs.List, criterion.test)
	return func(o *object) bool {
		passed := len(those(tests, func(test func(*object) bool) bool { return test(o) }))
		switch cs.Operator {
		case "Or":
			return passed > 0
		case "Not":
			return passed < len(tests)
		}
		return passed == len(tests)
	}
}

func (m *model) inScope(s selection) func(*object) bool {
	top := m.folders[0]
	for _, f := range m.folders {
		if s.Scope != nil && strings.HasSuffix(s.Scope.URL, "/"+f.id) {
			top = f
		}
	}
	return func(o *object) bool {
		return o.folder == top || !s.NonRecursive && (top.parent == nil || o.folder.within(top) && slices.Contains(m.folders, o.folder))
	}
}

// search returns what a selection picks, in its order.
func (m *model) search(s selection) []*object {
	found := those(those(m.objects, m.inScope(s)), s.Criteria.test())
	keys := []criterion{{Type: "Date"}}
	if s.Sort != nil {
		keys = append(slices.Clone(s.Sort.List), criterion{Type: "Date", Order: s.Sort.List[len(s.Sort.List)-1].Order})
	}
	age := map[*object]int{}
	for i, o := range found {
		age[o] = i
	}
	slices.SortFunc(found, func(a, b *object) int {
		for _, key := range keys {
			order := cmp.Compare(age[a], age[b])
			if key.Type == "Attribute" {
				order = strings.Compare(a.sortValue(key.Name), b.sortValue(key.Name))
			}
			if key.Order != "Ascending" {
				order = -order
			}
			if order != 0 {
				return order
			}
		}
		return 0
	})
	return found
}

func (o *object) sortValue(name string) string {
	values := o.values(name)
	if len(values) == 0 {
		return ""
	}
	if name != "Date" {
		return comparedAs(name, values[0])
	}
	if at, err := time.Parse(time.RFC3339, values[0]); err == nil {
		return at.UTC().Format(time.RFC3339)
	}
	return ""
}

func those[T any](items []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !keep(item) })
}

func sorted[T cmp.Ordered](items []T) []T { return slices.Sorted(slices.Values(items)) }

func objectIDs(objects []*object) []string {
	return each(objects, func(o *object) string { return o.id })
}
func folderIDs(folders []*folder) []string {
	return each(folders, func(f *folder) string { return f.id })
}
