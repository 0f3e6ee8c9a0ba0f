package postings

import (
	"encoding/binary"
	"errors"
)

// chunkBytes lets four chunks share a page of Postgres. Only a chunk of one term is larger.
const chunkBytes = 1900

// ErrDamaged means that bytes are not what this package wrote.
var ErrDamaged = errors.New("a chunk of the search index is damaged, so run `mcstore rebuild`")

// A Chunk is a stretch of a segment, for the terms from First to Last. Data has an entry for each:
// the term, the size of its list, and the list. That is rising revisions, each as a varint of its distance from the one before.
type Chunk struct{ First, Last, Data []byte }

// A Segment is the chunks for one run of revisions, in the order of their terms.
type Segment []Chunk

// Size is the number of bytes of data.
func (s Segment) Size() (size int) {
	for _, chunk := range s {
		size += len(chunk.Data)
	}
	return size
}

// A writer takes the lists of a segment in the order of their terms.
type writer struct {
	segment  Segment
	list     []byte
	previous uint64
}

func (w *writer) add(revision uint64) {
	w.list, w.previous = binary.AppendUvarint(w.list, revision-w.previous), revision
}

// end closes the list of a term. An empty one leaves no trace.
func (w *writer) end(term uint32) {
	if len(w.list) == 0 {
		return
	}
	size := termBytes + binary.MaxVarintLen32 + len(w.list)
	if n := len(w.segment); n == 0 || len(w.segment[n-1].Data)+size > chunkBytes {
		w.segment = append(w.segment, Chunk{Data: make([]byte, 0, max(size, chunkBytes))})
	}
	chunk := &w.segment[len(w.segment)-1]
	start := len(chunk.Data)
	chunk.Data = binary.BigEndian.AppendUint32(chunk.Data, term)
	chunk.Data = append(binary.AppendUvarint(chunk.Data, uint64(len(w.list))), w.list...)
	chunk.First, chunk.Last = chunk.Data[:termBytes], chunk.Data[start:start+termBytes]
	w.list, w.previous = w.list[:0], 0
}

// A reader stands on one entry of a segment at a time.
type reader struct {
	rest   []byte
	chunks Segment
	term   uint32
	list   []byte // nil past the last entry
	err    error
}

func newReader(s Segment) *reader {
	r := &reader{chunks: s}
	r.next()
	return r
}

func (r *reader) next() {
	for r.list = nil; len(r.rest) == 0; r.rest, r.chunks = r.chunks[0].Data, r.chunks[1:] {
		if len(r.chunks) == 0 {
			return
		}
	}
	size, width := binary.Uvarint(r.rest[min(termBytes, len(r.rest)):])
	if width <= 0 || size > uint64(len(r.rest)-termBytes-width) {
		r.err = ErrDamaged
		return
	}
	r.term, r.rest = binary.BigEndian.Uint32(r.rest), r.rest[termBytes+width:]
	r.list, r.rest = r.rest[:size], r.rest[size:]
}

func (r *reader) appendRevisions(to []uint64) []uint64 {
	var revision uint64
	for list := r.list; len(list) > 0; {
		distance, width := binary.Uvarint(list)
		if width <= 0 {
			r.err = ErrDamaged
			break
		}
		revision, list = revision+distance, list[width:]
		to = append(to, revision)
	}
	return to
}
