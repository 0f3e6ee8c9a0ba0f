// Package search is the index of the mailbox's terms: for each box, a few segments that are
// written whole and merged as they add up. Writing a message's terms so costs a small part of what
// inserting them into a GIN index does.
//
// No write waits for it. A look-up also reads the contents that are not yet in a segment, so it
// finds a message as soon as the mailbox has it, however far behind the index is.
package search

import (
	"context"
	"embed"
	"io/fs"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/mailbox"
)

// Name is that of the projection and of its schema.
const Name = "search"

const (
	rest = 250 * time.Millisecond
	// segmentTerms is how many bytes of terms wait for a segment at most: those of about 120 short messages.
	segmentTerms = 128 << 10
	// batchTerms bounds the bytes of terms that one transaction indexes, unless one content has more.
	batchTerms = 4 << 20
)

//go:embed migrations/*.sql
var migrations embed.FS

type boxKey = [16]byte

// Projection writes the index.
type Projection struct{ pool *pgxpool.Pool }

// NewProjection returns the projection, which reads contents and earlier segments through pool.
func NewProjection(pool *pgxpool.Pool) *Projection { return &Projection{pool} }

// Name implements projections.Projection.
func (*Projection) Name() string { return Name }

// Migrations implements projections.Projection.
func (*Projection) Migrations() fs.FS { return migrations }

// Rest implements projections.Paced.
func (*Projection) Rest() time.Duration { return rest }

// Source implements projections.Derived.
func (*Projection) Source() string { return mailbox.Name }

// Project implements projections.Projection. If another node has changed the
// index meanwhile, what this one read may be wrong, but then the batch does not commit.
func (p *Projection) Project(ctx context.Context, records []eventlog.Record, batch *pgx.Batch) (int, error) {
	switch i := slices.IndexFunc(records, journal.IsRemoval); {
	case i == 0:
		return 1, p.remove(ctx, records[0], batch)
	case i > 0:
		records = records[:i]
	}
	for {
		boxes, err := p.grown(ctx, records)
		if err != nil {
			return 0, err
		}
		var due int64
		for _, box := range boxes {
			if box.due() {
				due += box.Waiting
			}
		}
		if due <= batchTerms || len(records) == 1 {
			return len(records), p.index(ctx, boxes, batch)
		}
		records = records[:len(records)/2]
	}
}

// A grownBox has new contents, up to the revision Through.
type grownBox struct {
	Key                       boxKey
	Indexed, Through, Waiting int64
}

func (b grownBox) due() bool { return b.Waiting >= segmentTerms }

func (p *Projection) grown(ctx context.Context, records []eventlog.Record) ([]grownBox, error) {
	var keys []boxKey
	var firsts, lasts []int64
	places := map[string]int{}
	for _, r := range records {
		if place, met := places[r.Stream]; met {
			lasts[place] = int64(r.Revision)
		} else if box, isBox := journal.BoxOf(r.Stream); isBox {
			places[r.Stream] = len(keys)
			keys, firsts, lasts = append(keys, projections.BoxKey(box)), append(firsts, int64(r.Revision)), append(lasts, int64(r.Revision))
		}
	}
	return postgres.Collect(ctx, p.pool, pgx.RowToStructByPos[grownBox], `
		SELECT run.box, coalesce(b.indexed, 0), run.last, coalesce(b.waiting, 0) + added.size
		FROM unnest($1::uuid[], $2::bigint[], $3::bigint[]) AS run (box, first, last)
		CROSS JOIN LATERAL (
			SELECT sum(length(terms)) AS size FROM `+mailbox.TermsTable+` contents WHERE box = run.box AND revision BETWEEN run.first AND run.last) added
		LEFT JOIN LATERAL (SELECT indexed, waiting FROM search.boxes WHERE box = run.box OFFSET 0) b ON true
		WHERE added.size > 0`, keys, firsts, lasts)
}

// index gives a segment to each box that has enough terms waiting.
func (p *Projection) index(ctx context.Context, boxes []grownBox, batch *pgx.Batch) error {
	var keys []boxKey
	var indexed, waiting []int64
	merges := int64(maxSegmentBytes) // what is left undone waits for the box's next segment
	for _, box := range boxes {
		if box.due() {
			merged, err := segments{p.pool, box.Key}.add(ctx, box.Indexed, box.Through, merges, batch)
			if err != nil {
				return err
			}
			merges, box.Indexed, box.Waiting = merges-merged, box.Through, 0
		}
		keys, indexed, waiting = append(keys, box.Key), append(indexed, box.Indexed), append(waiting, box.Waiting)
	}
	if len(keys) > 0 {
		batch.Queue(`INSERT INTO search.boxes SELECT unnest($1::uuid[]), unnest($2::bigint[]), unnest($3::bigint[])
			ON CONFLICT (box) DO UPDATE SET indexed = excluded.indexed, waiting = excluded.waiting`, keys, indexed, waiting)
	}
	return nil
}

// remove takes out the terms of removed content, since a hash of a word gives the word away.
func (p *Projection) remove(ctx context.Context, stored eventlog.Record, batch *pgx.Batch) error {
	record, err := journal.DecodeWithoutSecret(stored)
	removal, ok := record.Event.(domain.Removal)
	if !ok {
		return err
	}
	box, through := projections.BoxKey(record.Box), int64(removal.Through())
	batch.Queue(`UPDATE search.boxes SET indexed = greatest(indexed, $2) WHERE box = $1`, box, through)
	return segments{p.pool, box}.trim(ctx, through, batch)
}
