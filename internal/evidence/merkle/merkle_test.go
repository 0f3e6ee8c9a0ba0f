package merkle_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/mod/sumdb/tlog"

	"mcstore.example/mcstore/internal/evidence/merkle"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func signerOf(t testing.TB, store string) *merkle.Signer {
	signer, err := merkle.NewSigner(func(purpose string) []byte {
		sum := sha256.Sum256([]byte(store + purpose))
		return sum[:]
	})
	check(t, err)
	return signer
}

func TestTheEdgeAgreesWithATreeOfEveryHash(t *testing.T) {
	const full = merkle.TileWidth
	var every []tlog.Hash
	reference := tlog.HashReaderFunc(func(indexes []int64) (hashes []tlog.Hash, _ error) {
		for _, index := range indexes {
			hashes = append(hashes, every[index])
		}
		return hashes, nil
	})
	stored := map[merkle.TileID][]byte{}
	tiles := merkle.Tiles(func(id merkle.TileID) ([]byte, error) { return stored[id], nil })
	edge := &merkle.Edge{}
	for _, size := range []int64{0, 1, 2, full - 1, full, full + 1, 3 * full, full*full - 1, full * full, full*full + full + 1} {
		for edge.Size() < size {
			event := fmt.Append(nil, edge.Size())
			hashes, err := tlog.StoredHashes(edge.Size(), event, reference)
			check(t, err)
			every = append(every, hashes...)
			edge.Add(event, func(id merkle.TileID, hashes []byte) { stored[id] = hashes })
		}
		want, err := tlog.TreeHash(size, reference)
		check(t, err)
		if got, err := tlog.TreeHash(size, tiles); err != nil || got != want || !edge.Matches(merkle.Checkpoint{Size: size, Root: want}) {
			t.Fatalf("size %d: got the root %v, %v; want %v from the tiles and the edge", size, got, err, want)
		}
		edge, err = merkle.LoadEdge(size, tiles)
		check(t, err)
	}
}

// Checkpoints that people have kept depend on this.
func TestTheKeyOfAStoreNeverChanges(t *testing.T) {
	const want = "mcstore/421b0f46f5c6275167091ba0+7a51699c+AQrrETKdbpu5kixf5BdsMvUMwoId/klb3Em9zJaJ2o3A"
	if got := signerOf(t, "a").String(); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestEveryByteOfAStatementCounts(t *testing.T) {
	signer := signerOf(t, "a")
	signed, err := signer.Sign("a statement\n")
	check(t, err)
	if got, err := signer.Open(signed); got != "a statement\n" {
		t.Fatalf("got %q, %v; want the statement", got, err)
	}
	for i := range signed {
		altered := bytes.Clone(signed)
		altered[i] ^= 1
		if _, err := signer.Open(altered); err == nil {
			t.Errorf("%q passed for %q", altered, signed)
		}
	}
	if _, err := signerOf(t, "b").Open(signed); err == nil {
		t.Error("another store's key opened it")
	}
	if _, err := signer.OpenCheckpoint(signed); err == nil {
		t.Error("it passed for a checkpoint")
	}
}

func TestAKeyAndACheckpointSurviveAnEditor(t *testing.T) {
	signer := signerOf(t, "a")
	var edge merkle.Edge
	edge.Add([]byte("event"), nil)
	want, err := signer.Checkpoint(1, edge.Tile)
	check(t, err)
	edited := func(text string) string { return "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n") + "\r\n" }
	key, err := merkle.ParseKey(edited(signer.String()))
	check(t, err)
	if got, err := key.OpenCheckpoint([]byte(edited(string(want.Signed)))); err != nil || !edge.Matches(got) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func FuzzOpenCheckpoint(f *testing.F) {
	signer := signerOf(f, "a")
	f.Add(signer.Origin() + "\n1\n" + tlog.Hash{}.String() + "\n")
	f.Add(signer.Origin() + "\n-1\n\n")
	f.Fuzz(func(t *testing.T, text string) {
		if signed, err := signer.Sign(text); err == nil {
			if c, err := signer.OpenCheckpoint(signed); err == nil && (c.Size < 0 || !strings.Contains(text, signer.Origin())) {
				t.Errorf("got %+v from %q", c, text)
			}
		}
	})
}

func TestOnlyAWrongSignatureIsCalledAnAlteration(t *testing.T) {
	signer := signerOf(t, "a")
	var edge merkle.Edge
	edge.Add([]byte("event"), nil)
	checkpoint, err := signer.Checkpoint(1, edge.Tile)
	check(t, err)
	for text, want := range map[string]string{
		"":              "not a signed statement",
		signer.String(): "not a signed statement",
		strings.Replace(string(checkpoint.Signed), "\n1\n", "\n2\n", 1): "altered after signing",
	} {
		if _, err := signer.OpenCheckpoint([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
