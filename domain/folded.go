package domain

import (
	"strings"
	"unicode/utf8"
)

// Neither byte occurs in UTF-8, so no criterion has them.
const (
	textEnd  = 0xFE
	wordEdge = 0xFF
)

// Folded is a Searchable in the forms that criteria compare. Each is made once, when a criterion first needs it.
// It is for one goroutine.
type Folded struct {
	source                 Searchable
	text, words, fileNames string                     // empty until made
	attributes             map[string][]string        // by folded name
	comparables            map[string]map[string]bool // likewise
}

// NewFolded does no work yet.
func NewFolded(s Searchable) *Folded { return &Folded{source: s} }

func (f *Folded) allText() string {
	if f.text == "" {
		f.text = foldAll(f.source.Texts())
	}
	return f.text
}

func (f *Folded) allWords() string {
	if f.words == "" {
		f.words = markWordEdges(f.allText())
	}
	return f.words
}

func (f *Folded) allFileNames() string {
	if f.fileNames == "" {
		f.fileNames = foldAll(f.source.FileNames)
	}
	return f.fileNames
}

// hasValue looks in the first attribute of that name, as [Attributes.Values] does.
func (f *Folded) hasValue(name, wanted string) bool {
	if f.attributes == nil {
		f.attributes, f.comparables = make(map[string][]string, len(f.source.Attributes)), map[string]map[string]bool{}
		for i := len(f.source.Attributes) - 1; i >= 0; i-- {
			f.attributes[Fold(f.source.Attributes[i].Name)] = f.source.Attributes[i].Values
		}
	}
	key := Fold(name)
	if f.comparables[key] == nil {
		f.comparables[key] = map[string]bool{}
		for _, value := range f.attributes[key] {
			f.comparables[key][ComparableValue(name, value)] = true
		}
	}
	return f.comparables[key][wanted]
}

// foldAll joins texts so that one pass searches all, and no match spans two.
func foldAll(texts []string) string {
	var all strings.Builder
	for _, text := range texts {
		all.WriteString(Fold(text))
		all.WriteByte(textEnd)
	}
	return all.String()
}

// markWordEdges marks both ends, and each place between characters that does not split a word.
// A phrase occurs in a text as whole words exactly if the marked phrase occurs in the marked text.
func markWordEdges(text string) string {
	var marked strings.Builder
	marked.Grow(len(text) + len(text)/2 + 2)
	for wasInWord := false; text != ""; {
		r, width := utf8.DecodeRuneInString(text)
		inWord := InWord(r)
		if !inWord || !wasInWord {
			marked.WriteByte(wordEdge)
		}
		marked.WriteString(text[:width])
		text, wasInWord = text[width:], inWord
	}
	marked.WriteByte(wordEdge)
	return marked.String()
}

// contains is strings.Contains in linear time. For a long pattern that one compares hashes, which a user can
// make collide at every place in the text; this one is Knuth-Morris-Pratt.
func contains(text, pattern string) bool {
	const short = 256
	if len(pattern) <= short || len(pattern) > len(text) {
		return strings.Contains(text, pattern)
	}
	fallback := make([]int, len(pattern)+1) // how much of the pattern still matches when the next byte fails
	advance := func(matched int, next byte) int {
		for matched > 0 && pattern[matched] != next {
			matched = fallback[matched]
		}
		if pattern[matched] == next {
			matched++
		}
		return matched
	}
	for i := 1; i < len(pattern); i++ {
		fallback[i+1] = advance(fallback[i], pattern[i])
	}
	for i, matched := 0, 0; i < len(text); i++ {
		if matched = advance(matched, text[i]); matched == len(pattern) {
			return true
		}
	}
	return false
}
