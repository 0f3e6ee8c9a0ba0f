package domain

import (
	"fmt"
	"math/rand/v2"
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

func TestWholeWordsAreAsDefined(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func(most int) (text string) {
		for range 1 + random.IntN(most) {
			text += []string{"a", "a", "é", " ", "-", "東"}[random.IntN(6)]
		}
		return text
	}
	splits := func(left, right string) bool {
		before, _ := utf8.DecodeLastRuneInString(left)
		after, _ := utf8.DecodeRuneInString(right)
		return InWord(before) && InWord(after)
	}
	for range 20_000 {
		texts, phrase, want := []string{text(8), text(8)}, text(3), false
		for _, in := range texts {
			for at := range in {
				rest, found := strings.CutPrefix(in[at:], phrase)
				want = want || found && !splits(in[:at], phrase) && !splits(phrase, rest)
			}
		}
		if got := (Criteria{Criteria: []Criterion{{Type: ByWord, Value: phrase}}}).Match(Item{Searchable: Searchable{Text: texts}}); got != want {
			t.Fatalf("%q in %q: got %t, want %t", phrase, texts, got, want)
		}
	}
}

func TestLongPatterns(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	text := func(pieces int) (text string) {
		for range pieces {
			text += []string{strings.Repeat("a", 300), strings.Repeat("a", 299) + "b"}[random.IntN(2)]
		}
		return text
	}
	outcomes := map[bool]int{}
	for range 1000 {
		in, pattern := text(12), text(5)[random.IntN(300):]
		want := strings.Contains(in, pattern)
		if outcomes[want]++; contains(in, pattern) != want {
			t.Fatalf("%q in %q: want %t", pattern, in, want)
		}
	}
	if len(outcomes) != 2 {
		t.Errorf("the cases had only the outcomes %v", outcomes)
	}
}
