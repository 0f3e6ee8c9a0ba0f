package merkle

import (
	"fmt"

	"golang.org/x/mod/sumdb/tlog"
)

const (
	tileHeight = 8
	// TileWidth is the number of hashes in a full tile.
	TileWidth = 1 << tileHeight
)

// TileID places a tile. A tile of level 0 holds leaves, and one above holds the roots of the full tiles below it.
type TileID struct {
	Level int
	N     int64
}

// Tiles returns the hashes in a tile, one after another. It is a tlog.HashReader.
type Tiles func(TileID) ([]byte, error)

// ReadHashes implements tlog.HashReader.
func (tiles Tiles) ReadHashes(indexes []int64) ([]tlog.Hash, error) {
	hashes := make([]tlog.Hash, len(indexes))
	for i, index := range indexes {
		tile := tlog.TileForIndex(tileHeight, index)
		data, err := tiles(TileID{tile.L, tile.N})
		if err != nil {
			return nil, err
		}
		if hashes[i], err = tlog.HashFromTile(tile, data, index); err != nil {
			return nil, fmt.Errorf("tile %d of level %d of the tree: %w", tile.N, tile.L, err)
		}
	}
	return hashes, nil
}

// Edge is the unfinished tile of each level, which is all that it takes to grow a tree and to
// find its root. The zero Edge is the empty tree.
type Edge struct {
	size   int64
	levels [][]byte
}

// LoadEdge returns the edge of a stored tree.
func LoadEdge(size int64, tiles Tiles) (*Edge, error) {
	e := &Edge{size: size}
	for count := size; count > 0; count /= TileWidth {
		id, length := TileID{len(e.levels), count / TileWidth}, int(count%TileWidth)*tlog.HashSize
		var data []byte
		if length > 0 {
			stored, err := tiles(id)
			if err != nil {
				return nil, err
			}
			if len(stored) < length {
				return nil, fmt.Errorf("tile %d of level %d of the tree is cut short", id.N, id.Level)
			}
			data = append(data, stored[:length]...)
		}
		e.levels = append(e.levels, data)
	}
	return e, nil
}

// Size is the number of leaves.
func (e *Edge) Size() int64 { return e.size }

// Add makes the stored bytes of an event the next leaf. Unless grown is nil, it is told of each
// tile that gains a hash, and may keep the bytes.
func (e *Edge) Add(event []byte, grown func(TileID, []byte)) {
	hash, place := tlog.RecordHash(event), e.size
	e.size++
	for level := 0; ; level++ {
		if level == len(e.levels) {
			e.levels = append(e.levels, nil)
		}
		tile := append(e.levels[level], hash[:]...)
		place /= TileWidth
		if grown != nil {
			grown(TileID{level, place}, tile)
		}
		if len(tile) < TileWidth*tlog.HashSize {
			e.levels[level] = tile
			return
		}
		e.levels[level], hash = nil, rootOf(tile)
	}
}

// Tile is the Tiles of the edge. It serves only to find the root at the present size.
func (e *Edge) Tile(id TileID) ([]byte, error) { return e.levels[id.Level], nil }

// Matches reports whether the tree is the one that a checkpoint describes.
func (e *Edge) Matches(c Checkpoint) bool {
	root, err := tlog.TreeHash(e.size, Tiles(e.Tile))
	return err == nil && e.size == c.Size && root == c.Root
}

func rootOf(hashes []byte) tlog.Hash {
	if len(hashes) == tlog.HashSize {
		return tlog.Hash(hashes)
	}
	half := len(hashes) / 2
	return tlog.NodeHash(rootOf(hashes[:half]), rootOf(hashes[half:]))
}
