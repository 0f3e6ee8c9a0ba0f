package postings

import (
	"cmp"
	"slices"
)

// A Document is the terms of the content at one revision.
type Document struct {
	Revision uint64
	Terms    Terms
}

// Build makes a segment of documents whose revisions rise.
func Build(documents []Document) Segment {
	total := 0
	for _, d := range documents {
		total += d.Terms.Len()
	}
	pairs := make([]uint64, 0, total) // a term above the place of its document
	for place, d := range documents {
		for i := range d.Terms.Len() {
			pairs = append(pairs, uint64(d.Terms.at(i))<<32|uint64(place))
		}
	}
	var w writer
	pairs = sortByTerm(pairs, 32)
	for i, pair := range pairs {
		w.add(documents[uint32(pair)].Revision)
		if i+1 == len(pairs) || pairs[i+1]>>32 != pair>>32 {
			w.end(uint32(pair >> 32))
		}
	}
	return w.segment
}

// Merge joins segments, given oldest first, and keeps the revisions after one.
// The result is what Build makes of the documents that are left.
func Merge(segments []Segment, after uint64) (Segment, error) {
	readers := make([]*reader, len(segments))
	for i, s := range segments {
		readers[i] = newReader(s)
	}
	var w writer
	var revisions []uint64
	for {
		var lowest *reader
		for _, r := range readers {
			if r.err != nil {
				return nil, r.err
			}
			if r.list != nil && (lowest == nil || r.term < lowest.term) {
				lowest = r
			}
		}
		if lowest == nil {
			return w.segment, nil
		}
		term := lowest.term
		revisions = revisions[:0]
		for _, r := range readers {
			if r.list != nil && r.term == term {
				revisions = r.appendRevisions(revisions)
				r.next()
			}
		}
		for _, revision := range revisions {
			if revision > after {
				w.add(revision)
			}
		}
		w.end(term)
	}
}

// Intersect returns the revisions of one segment that have all of some terms, given for each term the
// data of the chunk that would hold it. A term whose data is nil is left out of account.
func Intersect(terms Terms, chunks [][]byte) ([]uint64, error) {
	var lists []*reader
	for i, data := range chunks {
		if data == nil {
			continue
		}
		r := newReader(Segment{{Data: data}})
		for r.list != nil && r.term < terms.at(i) {
			r.next()
		}
		if r.list == nil || r.term != terms.at(i) {
			return nil, r.err
		}
		lists = append(lists, r)
	}
	slices.SortFunc(lists, func(a, b *reader) int { return cmp.Compare(len(a.list), len(b.list)) })
	var common, others []uint64
	for i, r := range lists {
		if i == 0 {
			common = r.appendRevisions(nil)
		} else if len(common) > 0 {
			others = r.appendRevisions(others[:0])
			common = slices.DeleteFunc(common, func(revision uint64) bool {
				_, found := slices.BinarySearch(others, revision)
				return !found
			})
		}
		if r.err != nil {
			return nil, r.err
		}
	}
	return common, nil
}
