// Package postings builds, merges and reads the segments of an inverted index, which says for
// each term which revisions of a box have it. It does no I/O.
package postings

import (
	"encoding/binary"
	"slices"
)

// termBytes is the size of an encoded term. It is big-endian, so bytes and numbers sort alike.
const termBytes = 4

// Terms is a set of 32-bit hashes, encoded side by side in rising order.
type Terms []byte

// NewTerms returns the set of some hashes, which it may reorder.
func NewTerms(hashes []uint32) Terms {
	hashes = slices.Compact(sortByTerm(hashes, 0))
	terms := make(Terms, 0, termBytes*len(hashes))
	for _, hash := range hashes {
		terms = binary.BigEndian.AppendUint32(terms, hash)
	}
	return terms
}

// Len is the number of terms.
func (t Terms) Len() int { return len(t) / termBytes }

func (t Terms) at(i int) uint32 { return binary.BigEndian.Uint32(t[termBytes*i:]) }

// Pattern is for SQL's LIKE. Every Terms that includes t matches it, and hardly any other.
func (t Terms) Pattern() []byte {
	pattern := []byte{'%'}
	for term := range slices.Chunk(t, termBytes) {
		for _, b := range term {
			if b == '%' || b == '_' || b == '\\' {
				pattern = append(pattern, '\\')
			}
			pattern = append(pattern, b)
		}
		pattern = append(pattern, '%')
	}
	return pattern
}

// sortByTerm is a stable radix sort on the 32 bits above shift. It is several times faster
// than comparing, and every term of every message passes through it twice.
func sortByTerm[T uint32 | uint64](items []T, shift int) []T {
	spare := make([]T, len(items))
	for end := shift + 32; shift < end; shift += 8 {
		var starts [256]int
		for _, item := range items {
			starts[byte(item>>shift)]++
		}
		for digit, total := 0, 0; digit < len(starts); digit++ {
			starts[digit], total = total, total+starts[digit]
		}
		for _, item := range items {
			digit := byte(item >> shift)
			spare[starts[digit]] = item
			starts[digit]++
		}
		items, spare = spare, items
	}
	return items
}
