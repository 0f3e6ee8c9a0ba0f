package domain

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

const maxAttributeNameBytes = 255

// Attribute is a named list of values, kept as they were sent.
type Attribute struct {
	Name   string   `json:"name"`
	Values []string `json:"values"`
}

// Attributes are in the order in which they were sent. Their names are unique, ignoring case.
type Attributes []Attribute

// Values returns the values of the named attribute, or nil.
func (as Attributes) Values(name string) []string {
	if i := as.index(name); i >= 0 {
		return as[i].Values
	}
	return nil
}

// First returns the first value of the named attribute, or "".
func (as Attributes) First(name string) string {
	if values := as.Values(name); len(values) > 0 {
		return values[0]
	}
	return ""
}

// With returns the list with values added under a name, leaving the original as it was.
func (as Attributes) With(name string, values ...string) Attributes {
	i := as.index(name)
	if i < 0 {
		return append(slices.Clip(as), Attribute{name, values})
	}
	more := slices.Clone(as)
	more[i].Values = slices.Concat(as[i].Values, values)
	return more
}

func (as Attributes) index(name string) int {
	name = Fold(name)
	return slices.IndexFunc(as, func(a Attribute) bool { return Fold(a.Name) == name })
}

// checked validates a list from a request, and merges attributes that share a name.
func (as Attributes) checked(maxCount, maxBytes int) (Attributes, error) {
	if len(as) > maxCount {
		return nil, ErrTooLarge.About("attributes").Because("%d attributes, and the limit is %d", len(as), maxCount)
	}
	var merged Attributes
	places := make(map[string]int, len(as))
	size := 0
	for _, a := range as {
		name := strings.TrimSpace(a.Name)
		if name == "" {
			return nil, ErrInvalid.About("attribute name").Because("empty")
		}
		if err := CheckLine("attribute name", name, maxAttributeNameBytes); err != nil {
			return nil, err
		}
		size += len(name)
		for _, value := range a.Values {
			size += len(value) + 1 // so that empty values count too
		}
		if size > maxBytes {
			return nil, ErrTooLarge.About("attribute "+name).Because("the attributes exceed the limit of %d bytes", maxBytes)
		}
		for _, value := range a.Values {
			if err := CheckText("attribute "+name, value, maxBytes); err != nil {
				return nil, err
			}
		}
		if i, repeated := places[Fold(name)]; repeated {
			merged[i].Values = slices.Concat(merged[i].Values, a.Values)
			continue
		}
		places[Fold(name)] = len(merged)
		merged = append(merged, Attribute{name, a.Values})
	}
	return merged, nil
}

// ComparableValue gives the form in which an Attribute criterion compares a value. Letter case
// counts, except in the attributes that NMS defines otherwise and in the scheme and host of an address.
func ComparableValue(name, value string) string {
	if strings.EqualFold(name, "Direction") || strings.EqualFold(name, "Message-Context") {
		return Fold(value)
	}
	if strings.EqualFold(name, "Root") && (strings.EqualFold(value, "Yes") || strings.EqualFold(value, "true")) {
		return "Yes" // some clients discover the root with "true"
	}
	scheme, _, _ := strings.Cut(strings.TrimPrefix(value, "<"), ":")
	if strings.EqualFold(scheme, "sip") || strings.EqualFold(scheme, "sips") || strings.EqualFold(scheme, "tel") {
		if id, err := ParseMCDataID(value); err == nil {
			return id.String()
		}
	}
	return norm.NFC.String(value)
}
