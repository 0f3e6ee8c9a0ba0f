package proof

import (
	"context"
	"errors"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/mod/sumdb/tlog"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/internal/postgres"
)

// Proofs for events in order need a tile of each level at a time, and mostly the same hashes.
const (
	cachedTiles  = 16
	cachedHashes = 256
)

type tile struct {
	position eventlog.Position // of the event that began it
	hashes   []byte
}

// place is where a hash is in the tile, or -1.
func (t tile) place(hash tlog.Hash) int64 {
	for at := 0; at+tlog.HashSize <= len(t.hashes); at += tlog.HashSize {
		if tlog.Hash(t.hashes[at:]) == hash {
			return int64(at / tlog.HashSize)
		}
	}
	return -1
}

// tree is the stored tree at the size that it had when opened. It is for one goroutine.
type tree struct {
	pool    *pgxpool.Pool
	size    int64
	through eventlog.Position // of its last leaf

	cache  *simplelru.LRU[merkle.TileID, tile]
	hashes *simplelru.LRU[int64, tlog.Hash]
	recent int64 // the tile in which a leaf was last found
}

func openTree(ctx context.Context, pool *pgxpool.Pool) (*tree, error) {
	t := &tree{pool: pool}
	// They fail only for a size that is not positive.
	t.cache, _ = simplelru.NewLRU[merkle.TileID, tile](cachedTiles, nil)
	t.hashes, _ = simplelru.NewLRU[int64, tlog.Hash](cachedHashes, nil)
	err := pool.QueryRow(ctx, `SELECT
		coalesce((SELECT n * $1 + length(hashes) / $2 FROM proof.tiles WHERE level = 0 ORDER BY n DESC LIMIT 1), 0),
		coalesce((SELECT position FROM projections.checkpoints WHERE name = $3), 0)`,
		merkle.TileWidth, tlog.HashSize, Name).Scan(&t.size, &t.through)
	return t, failure("read the tree", err)
}

// tile returns the zero tile if there is none.
func (t *tree) tile(ctx context.Context, id merkle.TileID) (tile, error) {
	found, cached := t.cache.Get(id)
	if cached {
		return found, nil
	}
	err := t.pool.QueryRow(ctx, `SELECT position, hashes FROM proof.tiles WHERE level = $1 AND n = $2`, id.Level, id.N).
		Scan(&found.position, &found.hashes)
	if err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return tile{}, failure("read the tree", err)
	}
	t.cache.Add(id, found)
	return found, nil
}

func (t *tree) tiles(ctx context.Context) merkle.Tiles {
	return func(id merkle.TileID) ([]byte, error) {
		found, err := t.tile(ctx, id)
		return found.hashes, err
	}
}

// reader remembers the hashes that it works out from tiles.
func (t *tree) reader(ctx context.Context) tlog.HashReaderFunc {
	return func(indexes []int64) ([]tlog.Hash, error) {
		hashes := make([]tlog.Hash, len(indexes))
		for i, index := range indexes {
			var cached bool
			if hashes[i], cached = t.hashes.Get(index); cached {
				continue
			}
			read, err := t.tiles(ctx).ReadHashes(indexes[i : i+1])
			if err != nil {
				return nil, err
			}
			hashes[i] = read[0]
			t.hashes.Add(index, read[0])
		}
		return hashes, nil
	}
}

// leafOf returns the index of a record's leaf. It is a *journal.BadEvent if the tree has none such.
func (t *tree) leafOf(ctx context.Context, record eventlog.Record) (int64, error) {
	hash := tlog.RecordHash(record.Data)
	found, _ := t.cache.Get(merkle.TileID{N: t.recent})
	place := found.place(hash)
	if place < 0 {
		err := t.pool.QueryRow(ctx, `SELECT n, position, hashes FROM proof.tiles WHERE level = 0 AND position <= $1 ORDER BY position DESC LIMIT 1`,
			int64(record.Position)).Scan(&t.recent, &found.position, &found.hashes)
		if errors.Is(err, pgx.ErrNoRows) {
			return 0, notInTree(record)
		} else if err != nil {
			return 0, failure("read the tree", err)
		}
		t.cache.Add(merkle.TileID{N: t.recent}, found)
		place = found.place(hash)
	}
	if place < 0 {
		return 0, notInTree(record)
	}
	return t.recent*merkle.TileWidth + place, nil
}

func notInTree(record eventlog.Record) *journal.BadEvent {
	return &journal.BadEvent{Stream: record.Stream, Revision: record.Revision, Reason: "it is not the event that the tree recorded in its place"}
}

// failure marks an outage as one.
func failure(action string, err error) error {
	return postgres.Classify(action, err, eventlog.ErrUnavailable)
}
