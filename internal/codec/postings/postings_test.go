package postings

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// madeUp has terms of every frequency, from one that all documents have to those of one alone.
func madeUp(seed uint64, n int) (documents []Document, hashes [][]uint32) {
	random := rand.New(rand.NewPCG(seed, 0))
	var revision uint64
	for range n {
		revision += 1 + random.Uint64N(1<<random.IntN(20))
		own := []uint32{7, random.Uint32()}
		for range random.IntN(40) {
			own = append(own, random.Uint32N(1<<random.IntN(12))*2654435761)
		}
		documents, hashes = append(documents, Document{revision, NewTerms(slices.Clone(own))}), append(hashes, own)
	}
	return documents, hashes
}

func chunksFor(s Segment, terms Terms) (chunks [][]byte) {
	for term := range slices.Chunk([]byte(terms), termBytes) {
		data := []byte{}
		if i := slices.IndexFunc(s, func(c Chunk) bool { return bytes.Compare(c.Last, term) >= 0 }); i >= 0 && bytes.Compare(s[i].First, term) <= 0 {
			data = s[i].Data
		}
		chunks = append(chunks, data)
	}
	return chunks
}

func TestASegmentFindsWhatAScanDoes(t *testing.T) {
	documents, hashes := madeUp(1, 2500)
	segment := Build(documents)
	for _, c := range segment {
		if len(c.Data) > chunkBytes && !bytes.Equal(c.First, c.Last) {
			t.Fatalf("a chunk of several terms has %d bytes", len(c.Data))
		}
	}
	random := rand.New(rand.NewPCG(2, 0))
	for range 300 {
		var wanted []uint32
		for range 1 + random.IntN(3) {
			own := hashes[random.IntN(len(hashes))]
			wanted = append(wanted, own[random.IntN(len(own))]+uint32(random.IntN(20)/19))
		}
		var want []uint64
		for i, own := range hashes {
			if !slices.ContainsFunc(wanted, func(hash uint32) bool { return !slices.Contains(own, hash) }) {
				want = append(want, documents[i].Revision)
			}
		}
		terms := NewTerms(wanted)
		if got, err := Intersect(terms, chunksFor(segment, terms)); err != nil || !slices.Equal(got, want) {
			t.Fatalf("Intersect(%x) = %v, %v; want %v", terms, got, err, want)
		}
	}
}

func TestMergingGivesWhatBuildingWould(t *testing.T) {
	for seed := range uint64(20) {
		documents, _ := madeUp(seed, 400)
		var segments []Segment
		for part := range slices.Chunk(documents, 7+int(seed)*20) {
			segments = append(segments, Build(part))
		}
		dropped := int(seed) * 21
		got, err := Merge(segments, documents[dropped].Revision)
		if want := Build(documents[dropped+1:]); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("seed %d: merged %d chunks of %d bytes, %v; want %d of %d", seed, len(got), got.Size(), err, len(want), want.Size())
		}
	}
}

func TestPatternEscapesWhatLikeWouldRead(t *testing.T) {
	terms := NewTerms([]uint32{'b'<<24 | '\\'<<16 | 'c'<<8 | 'd', 'a'<<24 | '%'<<16 | '_'<<8})
	if got, want := string(terms.Pattern()), "%a\\%\\_\x00%b\\\\cd%"; got != want {
		t.Errorf("Pattern() = %q; want %q", got, want)
	}
}

func FuzzChunk(f *testing.F) {
	documents, _ := madeUp(1, 3)
	data := Build(documents)[0].Data
	f.Add(data)
	f.Add(data[:len(data)-1])
	f.Fuzz(func(t *testing.T, data []byte) {
		_, mergeErr := Merge([]Segment{{{Data: data}}}, 0)
		_, findErr := Intersect(NewTerms([]uint32{7}), [][]byte{data})
		if findErr != nil && !errors.Is(mergeErr, ErrDamaged) {
			t.Errorf("a search finds damage (%v) that a merge does not (%v)", findErr, mergeErr)
		}
	})
}
