package domain

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

// Folding allocates, so a text that was folded for each criterion would show here.
func TestTextIsFoldedOnce(t *testing.T) {
	item := Item{Searchable: Searchable{
		Text: []string{strings.Repeat("é ", 1000)}, FileNames: []string{"É"}, Attributes: Attributes{{"é", []string{"e\u0301"}}},
	}}
	for _, kind := range []CriterionType{ByText, ByFileName, ByAttribute} {
		allocations := func(n int) float64 {
			criteria := Criteria{Operator: Or}
			for i := range n {
				criteria.Criteria = append(criteria.Criteria, Criterion{Type: kind, Name: "x", Value: fmt.Sprint(i)})
			}
			return testing.AllocsPerRun(3, func() { criteria.Match(item) })
		}
		if one, many := allocations(1), allocations(256); many > 2*one {
			t.Errorf("%s: %v allocations for 256 criteria, and %v for one", kind, many, one)
		}
	}
}

func TestMatchingStopsWhenTold(t *testing.T) {
	absent := Criterion{Type: ByText, Value: "absent"}
	asked := 0
	_, decided := Criteria{Or, []Criterion{absent, absent, absent}}.MatchFolded(sample, NewFolded(sample.Searchable), func() bool {
		asked++
		return asked < 2
	})
	if decided || asked != 2 {
		t.Errorf("decided: %t, after asking %d times; want no decision at the second", decided, asked)
	}
}

// allTexts lists every way to join from one to so many pieces.
func allTexts(most int, pieces ...string) []string {
	texts := slices.Clone(pieces)
	if most > 1 {
		for _, start := range allTexts(most-1, pieces...) {
			for _, piece := range pieces {
				texts = append(texts, start+piece)
			}
		}
	}
	return texts
}

func TestWholeWordsAreAsDefined(t *testing.T) {
	splits := func(left, right string) bool {
		before, _ := utf8.DecodeLastRuneInString(left)
		after, _ := utf8.DecodeRuneInString(right)
		return InWord(before) && InWord(after)
	}
	pieces := []string{"a", "é", " ", "東"}
	for _, text := range allTexts(4, pieces...) {
		twice := NewFolded(Searchable{Text: []string{text, text}}) // no match may span the two
		for _, phrase := range allTexts(3, pieces...) {
			want := false
			for at := range text {
				rest, found := strings.CutPrefix(text[at:], phrase)
				want = want || found && !splits(text[:at], phrase) && !splits(phrase, rest)
			}
			if got, _ := (Criterion{Type: ByWord, Value: phrase}).holds(Item{}, twice); got != want {
				t.Fatalf("%q in %q: got %t, want %t", phrase, text, got, want)
			}
		}
	}
}

func TestLongPatterns(t *testing.T) {
	pieces := []string{strings.Repeat("a", 150), strings.Repeat("a", 149) + "b"}
	for _, text := range allTexts(7, pieces...) {
		for _, pattern := range allTexts(4, pieces...) {
			if pattern = pattern[20:]; contains(text, pattern) != strings.Contains(text, pattern) {
				t.Fatalf("%q in %q: got %t", pattern, text, contains(text, pattern))
			}
		}
	}
}
