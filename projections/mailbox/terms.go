package mailbox

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"
	"unicode"
	"unicode/utf8"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/postings"
)

// terms is what the index holds for every kind of search on content: hashes of attribute
// values, of words and of pieces of words. So no value is too long to index.
// Each hash includes the box, so that two terms that collide do so in one box only.
//
// Content that matches a criterion has all of the criterion's terms. The reverse is only likely,
// so domain.Criteria.Match has the last word. Changing a term needs a rebuild.
type terms struct {
	seed   uint32
	hashes []uint32
}

// The kinds of term.
const (
	attributeTerm = 'a'
	wordTerm      = 'w'
	pieceTerm     = 'p'
	fileNameTerm  = 'f' // a piece of a file name
)

const (
	pieceRunes = 3
	usualTerms = 384 // room for a short message
	// maxCriterionTerms are selective enough; more would only cost lookups.
	maxCriterionTerms = 24
)

func newTerms(box boxKey) *terms { return &terms{seed: binary.BigEndian.Uint32(box[:])} }

// add hashes with FNV-1a, in line because it runs hundreds of times for each message.
func (t *terms) add(kind byte, text string) {
	const prime = 16777619
	hash := (t.seed ^ uint32(kind)) * prime
	for i := range len(text) {
		hash = (hash ^ uint32(text[i])) * prime
	}
	t.hashes = append(t.hashes, hash)
}

func (t *terms) addAttribute(name, value string) {
	t.add(attributeTerm, domain.Fold(name)+"\x00"+value)
}

// addPieces adds what a substring of folded text shares with the text: every three characters
// in a row within a word, and every other visible character, alone and with the one before it.
// The pairs are what make Chinese or Thai selective.
func (t *terms) addPieces(kind byte, folded string) {
	var starts [pieceRunes]int // of the latest characters
	inWord, loose := 0, 0      // how many characters in a row are of each sort
	for at, r := range folded {
		end := at + utf8.RuneLen(r)
		starts = [pieceRunes]int{starts[1], starts[2], at}
		switch {
		case domain.InWord(r):
			if inWord, loose = inWord+1, 0; inWord >= pieceRunes {
				t.add(kind, folded[starts[0]:end])
			}
		case unicode.IsSpace(r):
			inWord, loose = 0, 0
		default:
			t.add(kind, folded[at:end])
			if inWord, loose = 0, loose+1; loose >= 2 {
				t.add(kind, folded[starts[1]:end])
			}
		}
	}
}

func (t *terms) addWords(folded string) {
	start := -1
	for at, r := range folded + " " {
		switch inWord := domain.InWord(r); {
		case inWord && start < 0:
			start = at
		case !inWord && start >= 0:
			t.add(wordTerm, folded[start:at])
			start = -1
		}
	}
}

func contentTerms(box boxKey, s domain.Searchable) postings.Terms {
	t := newTerms(box)
	t.hashes = make([]uint32, 0, usualTerms)
	for _, a := range s.Attributes {
		for _, value := range a.Values {
			t.addAttribute(a.Name, domain.ComparableValue(a.Name, value))
		}
	}
	for _, text := range s.Texts() {
		folded := domain.Fold(text)
		t.addWords(folded)
		t.addPieces(pieceTerm, folded)
	}
	for _, name := range s.FileNames {
		t.addPieces(fileNameTerm, domain.Fold(name))
	}
	return postings.NewTerms(t.hashes)
}

// criterionTerms is empty for a criterion that the index cannot help with.
func criterionTerms(box boxKey, c domain.Criterion) []uint32 {
	t := newTerms(box)
	switch c.Type {
	case domain.ByAttribute:
		t.addAttribute(c.Name, c.Value)
	case domain.ByWord:
		if t.addWords(c.Value); len(t.hashes) == 0 || !isASCII(c.Value) {
			t.addPieces(pieceTerm, c.Value)
		}
	case domain.ByText:
		t.addPieces(pieceTerm, c.Value)
	case domain.ByFileName:
		t.addPieces(fileNameTerm, c.Value)
	case domain.ByDate, domain.ByFlag, domain.ByCreation, domain.ByVanishing, domain.ByPreset: // not about content
	}
	slices.Sort(t.hashes)
	hashes := slices.Compact(t.hashes)
	return hashes[:min(len(hashes), maxCriterionTerms)]
}

func isASCII(text string) bool { return utf8.RuneCountInString(text) == len(text) }

// flagKeys are exact within a box, unlike terms, so a search may negate them.
func flagKeys(box boxKey, flags domain.Flags) []string {
	var keys []string
	for _, flag := range flags {
		if flag != domain.Seen {
			keys = append(keys, hex.EncodeToString(box[:4])+domain.Fold(flag.String()))
		}
	}
	return keys
}

// searchable joins what was deposited with what the store found in the payload.
func searchable(content domain.Content, found domain.Searchable) domain.Searchable {
	found.Attributes = slices.Concat(content.Attributes, found.Attributes)
	return found
}

// undated sorts before every date.
const undated int64 = math.MinInt64 + 1

func sentAt(attributes domain.Attributes) int64 {
	text := attributes.First("Date")
	if text == "" {
		return undated
	}
	sent, err := domain.ParseTime("Date", text)
	if err != nil {
		return undated
	}
	return sent.UnixMicro()
}
