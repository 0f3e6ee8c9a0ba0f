package domain

import (
	"slices"
	"strings"
	"time"
)

// Operator joins criteria.
type Operator string

// The operators. Not negates the conjunction of its criteria.
const (
	And Operator = "And"
	Or  Operator = "Or"
	Not Operator = "Not"
)

// Criteria select objects or folders, in a search and in a subscription's filter alike.
// The zero value selects everything.
type Criteria struct {
	Operator Operator
	Criteria []Criterion
}

// NewCriteria joins criteria with an operator, And if it is empty.
func NewCriteria(operator string, criteria []Criterion) (Criteria, error) {
	if strings.TrimSpace(operator) == "" {
		operator = string(And)
	}
	op, err := choose("operator", operator, And, Or, Not)
	return Criteria{op, criteria}, err
}

func choose[T ~string](part, text string, choices ...T) (T, error) {
	for _, choice := range choices {
		if strings.EqualFold(strings.TrimSpace(text), string(choice)) {
			return choice, nil
		}
	}
	return "", unknownChoice(part, text, mapped(choices, func(c T) string { return string(c) })...)
}

// Has reports whether any criterion is of the type.
func (cs Criteria) Has(t CriterionType) bool {
	return slices.ContainsFunc(cs.Criteria, func(c Criterion) bool { return c.Type == t })
}

// NeedContent reports whether Match looks at an item's Searchable.
func (cs Criteria) NeedContent() bool {
	return cs.Has(ByAttribute) || cs.Has(ByText) || cs.Has(ByWord) || cs.Has(ByFileName)
}

// Searchable is what can be found of an item: what was deposited, and what the store read in the payload.
type Searchable struct {
	Attributes Attributes `json:"attributes,omitempty"`
	Text       []string   `json:"text,omitempty"`
	FileNames  []string   `json:"fileNames,omitempty"`
}

// Texts is everything in which a text criterion looks.
func (s Searchable) Texts() []string {
	texts := slices.Concat(s.Text, s.FileNames)
	for _, a := range s.Attributes {
		texts = append(texts, a.Values...)
	}
	return texts
}

// Item is an object or a folder, as criteria see it.
type Item struct {
	Searchable
	Counts   Attributes // of a folder; they are found by name, but are not text
	Time     time.Time  // of storage
	Flags    Flags
	Path     string // of the folder that holds the object, or of the folder itself
	Created  bool   // counts for ByCreation: in a search every object, in a filter a new one
	Vanished bool
}

// Match reports whether the criteria select the item. A criterion of an unknown type selects nothing, even under Not.
func (cs Criteria) Match(item Item) bool {
	selected, _ := cs.MatchFolded(item, NewFolded(item.Searchable), func() bool { return true })
	return selected
}

// MatchFolded is Match for an item whose Searchable is given apart, so that many tests can share the folding.
// Before each criterion, which costs at most a pass over the text, it asks whether to go on. If not, nothing is decided.
func (cs Criteria) MatchFolded(item Item, content *Folded, goOn func() bool) (selected, decided bool) {
	settles := cs.Operator == Or // the outcome of a criterion that makes the rest needless
	for _, c := range cs.Criteria {
		if !goOn() {
			return false, false
		}
		switch holds, known := c.holds(item, content); {
		case !known:
			return false, true
		case holds == settles:
			return cs.Operator == Or || cs.Operator == Not, true
		}
	}
	return len(cs.Criteria) == 0 || cs.Operator != Or && cs.Operator != Not, true
}

func (c Criterion) holds(item Item, content *Folded) (holds, known bool) {
	stored := !item.Time.Before(c.From) && (c.Until.IsZero() || item.Time.Before(c.Until))
	switch c.Type {
	case ByDate:
		return stored, true
	case ByCreation:
		return stored && item.Created, true
	case ByVanishing:
		return item.Vanished, true
	case ByFlag:
		return item.Flags.Has(c.Flag) == c.Set, true
	case ByAttribute:
		return content.hasValue(c.Name, c.Value) || slices.Contains(item.Counts.Values(c.Name), c.Value), true
	case ByText:
		return contains(content.allText(), c.Value), true
	case ByWord:
		return contains(content.allWords(), markWordEdges(c.Value)), true
	case ByFileName:
		return contains(content.allFileNames(), c.Value), true
	case ByPreset:
		return strings.HasPrefix(item.Path+"/", c.Value+"/"), true
	}
	return false, false
}

// Sort is one key of a search's order.
type Sort struct {
	Attribute string // empty for the time of storage
	Ascending bool
}

// ParseSort reads a sort criterion. As in NMS, the default order is descending.
func ParseSort(sortType, name, order string) (Sort, error) {
	by, err := choose("sortCriteria type", sortType, ByDate, ByAttribute)
	if err != nil {
		return Sort{}, err
	}
	var sort Sort
	if strings.TrimSpace(order) != "" {
		if order, err = choose("sortCriteria order", order, "Ascending", "Descending"); err != nil {
			return Sort{}, err
		}
		sort.Ascending = order == "Ascending"
	}
	if by == ByAttribute {
		sort.Attribute, err = attributeName("sortCriteria name", name)
	}
	return sort, err
}
