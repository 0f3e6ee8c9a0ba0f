package domain

import (
	"net/url"
	"strings"
	"time"
)

const maxCriterionBytes = 256 << 10

// CriterionType is a kind of search, by its name in NMS.
type CriterionType string

// The kinds of search.
const (
	ByDate      CriterionType = "Date"
	ByAttribute CriterionType = "Attribute"
	ByText      CriterionType = "AllTextAttributes"
	ByWord      CriterionType = "WholeWord"
	ByFlag      CriterionType = "Flag"
	ByFileName  CriterionType = "FileName"
	ByCreation  CriterionType = "CreatedObjects"
	ByVanishing CriterionType = "VanishedObjects"
	ByPreset    CriterionType = "PresetSearch"
)

// Criterion is one test of an item, as ParseCriterion gives it.
type Criterion struct {
	Type CriterionType
	Name string // ByAttribute
	// Value is the ComparableValue for ByAttribute, the path of a subtree for ByPreset,
	// and folded text for ByText, ByWord and ByFileName.
	Value string
	Flag  Flag // ByFlag
	Set   bool // ByFlag
	// From is inclusive and Until exclusive, for ByDate and ByCreation. Zero is no bound.
	From, Until time.Time
}

// ParseCriterion reads a search criterion, in the forms of NMS and those that shipped clients send.
func ParseCriterion(criterionType, name, value string) (Criterion, error) {
	if strings.EqualFold(strings.TrimSpace(criterionType), "Name") {
		criterionType, name = string(ByAttribute), "Name"
	}
	kind, err := choose("criterion type", criterionType,
		ByDate, ByAttribute, ByText, ByWord, ByFlag, ByFileName, ByCreation, ByVanishing, ByPreset)
	if err != nil {
		return Criterion{}, err
	}
	if err := CheckText("criterion name", name, maxCriterionBytes); err != nil {
		return Criterion{}, err
	}
	if err := CheckText("criterion value", value, maxCriterionBytes); err != nil {
		return Criterion{}, err
	}
	c := Criterion{Type: kind}
	switch kind {
	case ByDate:
		c.From, c.Until, err = parsePeriod(value)
	case ByAttribute:
		c.Name, err = attributeName("criterion name", name)
		c.Value = ComparableValue(c.Name, value)
	case ByWord:
		c.Value, err = searchText(strings.TrimSpace(value))
	case ByText, ByFileName:
		c.Value, err = searchText(value)
	case ByFlag:
		c.Flag, c.Set, err = parseFlagTest(name, value)
	case ByCreation:
		c.From, err = parseCreationCursor(value)
	case ByPreset:
		c.Value, err = presetSubtree(name, value)
	case ByVanishing: // it has no argument
	}
	return c, err
}

func attributeName(part, name string) (string, error) {
	if name = strings.TrimSpace(name); name == "" {
		return "", ErrInvalid.About(part).Because("the name of an attribute is required")
	}
	return name, CheckLine(part, name, maxAttributeNameBytes)
}

func searchText(value string) (string, error) {
	if value == "" {
		return "", ErrInvalid.About("criterion value").Because("the text to look for is required")
	}
	return Fold(value), nil
}

func parseFlagTest(name, value string) (Flag, bool, error) {
	if strings.TrimSpace(name) == "" {
		name, value = value, ""
	}
	flag, err := ParseFlag(name)
	if err != nil || strings.TrimSpace(value) == "" {
		return flag, true, err
	}
	value, err = choose("criterion value", value, "true", "false", "1", "0")
	return flag, value == "true" || value == "1", err
}

func parsePeriod(value string) (from, until time.Time, err error) {
	for bound := range strings.SplitSeq(value, "&") {
		key, text, _ := strings.Cut(bound, "=")
		if key, err = choose("Date criterion", key, "minDate", "maxDate"); err != nil {
			return from, until, ErrInvalid.About("criterion value").Because("a Date is minDate=T, maxDate=T or both, joined by &")
		}
		if unescaped, err := url.PathUnescape(text); err == nil {
			text = unescaped
		}
		at, err := ParseTime(key, text)
		switch {
		case err != nil:
			return from, until, err
		case key == "minDate":
			from = at
		case at.IsZero():
			until = at.Add(1) // the zero time would mean no bound
		default:
			until = at
		}
	}
	return from, until, nil
}

// ParseTime reads an xsd:dateTimeStamp, with or without seconds. The zone is required,
// as the store will not guess it.
func ParseTime(part, text string) (time.Time, error) {
	text = strings.ToUpper(strings.TrimSpace(text))
	for _, layout := range []string{time.RFC3339Nano, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05Z0700", "2006-01-02 15:04:05Z07:00"} {
		if at, err := time.Parse(layout, text); err == nil {
			return at.UTC(), nil
		}
	}
	return time.Time{}, ErrInvalid.About(part).Because("%.64q is not a time with a zone, such as 2026-03-01T14:30:00Z", text)
}

// CreationCursor stands for the objects stored after the given one (TS 24.282 §21.2.17).
func CreationCursor(last ObjectID) string { return "c" + last.String()[1:] }

func parseCreationCursor(value string) (time.Time, error) {
	value = strings.TrimSpace(value)
	if value == "" || value == "0" || value == CreationCursor(0) {
		return time.Time{}, nil
	}
	last, ok := parseID('c', value)
	if !ok || ObjectID(last).Time().Year() > 9999 {
		return time.Time{}, ErrInvalid.About("criterion value").Because("not a creationCursor of this store")
	}
	return ObjectID(last + 1).Time(), nil
}

// presetSubtree serves the two presets that shipped clients send: everything, and a subtree.
func presetSubtree(name, value string) (string, error) {
	switch strings.ToLower(strings.TrimSpace(name)) {
	case "uponedoto":
		return "", nil
	case "path":
		path, err := ParsePath(value)
		return path.String(), err
	}
	return "", ErrUnknownPreset.About(shown(name))
}
