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

// Match reports whether the criteria select the item.
func (cs Criteria) Match(item Item) bool {
	if len(cs.Criteria) == 0 {
		return true
	}
	if cs.Operator == Or {
		return slices.ContainsFunc(cs.Criteria, func(c Criterion) bool { return c.match(item) })
	}
	failed := slices.ContainsFunc(cs.Criteria, func(c Criterion) bool { return !c.match(item) })
	return failed == (cs.Operator == Not)
}

func (c Criterion) match(item Item) bool {
	stored := !item.Time.Before(c.From) && (c.Until.IsZero() || item.Time.Before(c.Until))
	switch c.Type {
	case ByDate:
		return stored
	case ByCreation:
		return stored && item.Created
	case ByVanishing:
		return item.Vanished
	case ByFlag:
		return item.Flags.Has(c.Flag) == c.Set
	case ByAttribute:
		return slices.ContainsFunc(slices.Concat(item.Attributes.Values(c.Name), item.Counts.Values(c.Name)), func(v string) bool {
			return ComparableValue(c.Name, v) == c.Value
		})
	case ByText:
		return c.occursIn(item.Texts(), strings.Contains)
	case ByWord:
		return c.occursIn(item.Texts(), containsWord)
	case ByFileName:
		return c.occursIn(item.FileNames, strings.Contains)
	default: // ByPreset
		return strings.HasPrefix(item.Path+"/", c.Value+"/")
	}
}

func (c Criterion) occursIn(texts []string, contains func(text, wanted string) bool) bool {
	return slices.ContainsFunc(texts, func(text string) bool { return contains(Fold(text), c.Value) })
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
