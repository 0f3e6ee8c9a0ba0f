package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
)

// filter is the flags that pick objects, for search, watch and sync.
type filter struct {
	attributes, with, without     []string
	contains, file, since, before string
	anyOf                         bool
}

func filterFlags(flags *pflag.FlagSet) *filter {
	f := &filter{}
	flags.StringArrayVar(&f.attributes, "attribute", nil, "only objects with this `NAME=VALUE` (repeatable)")
	flags.StringVar(&f.contains, "contains", "", "only objects with this `TEXT` in an attribute, in any letter case")
	flags.StringVar(&f.file, "file-name", "", "only objects with a file of this `NAME`")
	flags.StringArrayVar(&f.with, "flag", nil, "only objects with this `FLAG` (repeatable)")
	flags.StringArrayVar(&f.without, "no-flag", nil, "only objects without this `FLAG`, such as seen (repeatable)")
	flags.StringVar(&f.since, "since", "", "only objects stored at or after this `TIME`: RFC 3339, a local date, or an age such as 2h")
	flags.StringVar(&f.before, "before", "", "only objects stored before this `TIME`")
	flags.BoolVar(&f.anyOf, "any", false, "take objects that pass any one test, instead of all")
	return f
}

// criteria returns nil if there is no test.
func (f *filter) criteria(words []string) (*nms.SearchCriteria, error) {
	var tests []nms.SearchCriterion
	add := func(kind nms.SearchType, name, value string) {
		tests = append(tests, nms.SearchCriterion{Type: kind, Name: name, Value: value})
	}
	for _, word := range words {
		add(nms.SearchWholeWord, "", word)
	}
	for _, pair := range f.attributes {
		name, value, err := parseAttribute(pair)
		if err != nil {
			return nil, err
		}
		add(nms.SearchAttribute, name, value)
	}
	if f.contains != "" {
		add(nms.SearchAllTextAttributes, "", f.contains)
	}
	if f.file != "" {
		add(nms.SearchFileName, "", f.file)
	}
	for _, flag := range flagNames(f.with) {
		add(nms.SearchFlag, flag, "true")
	}
	for _, flag := range flagNames(f.without) {
		add(nms.SearchFlag, flag, "false")
	}
	var period []string
	for _, bound := range []struct{ flag, text, key string }{{"since", f.since, "minDate"}, {"before", f.before, "maxDate"}} {
		if bound.text == "" {
			continue
		}
		at, ok := parseMoment(bound.text)
		if !ok {
			return nil, fmt.Errorf("--%s %q: write it as 2026-03-01T14:00:00Z, 2026-03-01 or 90m", bound.flag, bound.text)
		}
		period = append(period, bound.key+"="+at.UTC().Format(time.RFC3339Nano))
	}
	if len(period) > 0 {
		add(nms.SearchDate, "", strings.Join(period, "&"))
	}
	switch {
	case len(tests) == 0:
		return nil, nil
	case f.anyOf:
		return &nms.SearchCriteria{Criteria: tests, Operator: nms.Or}, nil
	}
	return &nms.SearchCriteria{Criteria: tests}, nil
}

func parseAttribute(pair string) (name, value string, err error) {
	name, value, ok := strings.Cut(pair, "=")
	if !ok || name == "" {
		return "", "", fmt.Errorf("--attribute %q: write it as NAME=VALUE", pair)
	}
	return name, value, nil
}

func parseMoment(text string) (time.Time, bool) {
	if age, err := time.ParseDuration(text); err == nil {
		return time.Now().Add(-age), age >= 0
	}
	if day, err := time.ParseInLocation(time.DateOnly, text, time.Local); err == nil {
		return day, true
	}
	at, err := oma.ParseTime(text)
	return at, err == nil
}
