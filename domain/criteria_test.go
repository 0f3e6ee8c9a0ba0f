package domain

import (
	"errors"
	"testing"
	"time"
)

var sample = Item{
	Searchable: Searchable{
		Attributes: Attributes{
			{"To", []string{"sip:a@fire.example", "sip:B@FIRE.example"}}, {"Direction", []string{"IN"}}, {"Subject", []string{"Cafe\u0301 100%_done"}},
		},
		Text:      []string{"Die Straße ist gesperrt", "東門を閉鎖しました"},
		FileNames: []string{"Gate-4.PNG"},
	},
	Time: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC), Flags: Flags{Seen}, Path: "/ops/night", Created: true,
}

func TestCriterion(t *testing.T) {
	stored := FirstObjectIDAt(sample.Time)
	for _, tc := range []struct {
		kind, name, value string
		want              bool
		err               error
	}{
		{kind: "Attribute", name: "to", value: "SIP:B@fire.example", want: true},
		{kind: "Attribute", name: "To", value: "sip:b@fire.example"},
		{kind: "attribute", name: "Direction", value: "in", want: true},
		{kind: "Attribute", name: "Subject", value: "Café 100%_done", want: true},
		{kind: "Attribute", name: "Subject", value: "café 100%_done"},
		{kind: "Attribute", value: "x", err: ErrInvalid},
		{kind: "AllTextAttributes", value: "CAFÉ", want: true},
		{kind: "AllTextAttributes", value: "0%_d", want: true},
		{kind: "AllTextAttributes", value: "1%d"},
		{kind: "AllTextAttributes", value: "STRASSE", want: true},
		{kind: "AllTextAttributes", value: "閉鎖", want: true},
		{kind: "AllTextAttributes", value: "a\x00", err: ErrInvalid},
		{kind: "WholeWord", value: "straße ist", want: true},
		{kind: "WholeWord", value: "sperrt"},
		{kind: "WholeWord", value: "caf"},
		{kind: "WholeWord", value: "東門", want: true},
		{kind: "FileName", value: "gate-4.png", want: true},
		{kind: "FileName", value: "Straße"},
		{kind: "Flag", name: `\seen`, want: true},
		{kind: "Flag", name: `\Seen`, value: "False"},
		{kind: "Flag", value: `\Seen`, want: true},
		{kind: "Flag", name: `\Seen`, value: "maybe", err: ErrUnknownChoice},
		{kind: "Date", value: "minDate=2026-03-01T13:00+01:00", want: true},
		{kind: "Date", value: "minDate=2026-01-01T00:00:00Z&maxDate=2026-03-01T12:00:00Z"},
		{kind: "Date", value: "maxDate=0001-01-01T00:00:00Z"},
		{kind: "Date", value: "minDate=2026-03-01T12:00:00", err: ErrInvalid},
		{kind: "CreatedObjects", value: "0", want: true},
		{kind: "CreatedObjects", value: CreationCursor(stored - 1), want: true},
		{kind: "CreatedObjects", value: CreationCursor(stored)},
		{kind: "CreatedObjects", value: "junk", err: ErrInvalid},
		{kind: "VanishedObjects", value: "7"},
		{kind: "PresetSearch", name: "path", value: "/ops", want: true},
		{kind: "PresetSearch", name: "path", value: "/op"},
		{kind: "PresetSearch", name: "other", err: ErrUnknownPreset},
		{kind: "ModifiedDate", err: ErrUnknownChoice},
	} {
		c, err := ParseCriterion(tc.kind, tc.name, tc.value)
		if got := err == nil && (Criteria{Criteria: []Criterion{c}}).Match(sample); got != tc.want || !errors.Is(err, tc.err) {
			t.Errorf("%s %q %q: got %t, %v; want %t, %v", tc.kind, tc.name, tc.value, got, err, tc.want, tc.err)
		}
	}
}

func TestOperators(t *testing.T) {
	yes, no := Criterion{Type: ByFlag, Flag: Seen, Set: true}, Criterion{Type: ByVanishing}
	unknown := Criterion{Type: "Unknown", Value: sample.Path}
	for _, tc := range []struct {
		operator string
		criteria []Criterion
		want     bool
	}{
		{"", nil, true},
		{"", []Criterion{yes, no}, false},
		{"AND", []Criterion{yes, yes}, true},
		{"Or", []Criterion{no, yes}, true},
		{"Or", []Criterion{no, no}, false},
		{"Not", []Criterion{yes, no}, true},
		{"Not", []Criterion{yes, yes}, false},
		{"Not", nil, true},
		{"And", []Criterion{unknown}, false},
		{"Or", []Criterion{unknown}, false},
		{"Not", []Criterion{unknown}, false},
	} {
		criteria, err := NewCriteria(tc.operator, tc.criteria)
		if got := criteria.Match(sample); err != nil || got != tc.want {
			t.Errorf("%q of %+v: got %t, %v; want %t", tc.operator, tc.criteria, got, err, tc.want)
		}
	}
}
