// Package proof keeps a Merkle tree over every record of the log, and makes from it what convinces
// someone who does not trust the store: checkpoints, proofs and evidence bundles.
package proof

import (
	"context"
	"embed"
	"io/fs"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/evidence/merkle"
)

// Name is that of the projection and of its schema.
const Name = "proof"

const rest = 250 * time.Millisecond

//go:embed migrations/*.sql
var migrations embed.FS

// Projection grows the tree. An event costs it one hash.
type Projection struct{ pool *pgxpool.Pool }

// NewProjection returns the projection, which reads the edge of the tree through pool.
func NewProjection(pool *pgxpool.Pool) *Projection { return &Projection{pool} }

// Name implements projections.Projection.
func (*Projection) Name() string { return Name }

// Migrations implements projections.Projection.
func (*Projection) Migrations() fs.FS { return migrations }

// Rest implements projections.Paced.
func (*Projection) Rest() time.Duration { return rest }

// Project implements projections.Projection. If another node has grown the tree
// meanwhile, the edge is the wrong one, but then the batch does not commit.
func (p *Projection) Project(ctx context.Context, records []eventlog.Record, batch *pgx.Batch) (int, error) {
	stored, err := openTree(ctx, p.pool)
	if err != nil {
		return 0, err
	}
	edge, err := merkle.LoadEdge(stored.size, stored.tiles(ctx))
	if err != nil {
		return 0, err
	}
	grown := map[merkle.TileID]tile{}
	for _, record := range records {
		edge.Add(record.Data, func(id merkle.TileID, hashes []byte) {
			t, begun := grown[id]
			if !begun {
				t.position = record.Position
			}
			grown[id] = tile{t.position, hashes}
		})
	}
	for id, t := range grown {
		batch.Queue(`INSERT INTO proof.tiles VALUES ($1, $2, $3, $4) ON CONFLICT (level, n) DO UPDATE SET hashes = excluded.hashes`,
			id.Level, id.N, int64(t.position), t.hashes)
	}
	return len(records), nil
}
