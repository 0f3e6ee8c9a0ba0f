package search

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/internal/codec/postings"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections/mailbox"
)

const (
	// outweighed is how many times its own size the newer segments must have, before one is merged with them.
	// So a message's terms are written four or five times, and a look-up reads few segments.
	outweighed = 5
	// maxSegmentBytes bounds what is merged or trimmed, which happens in memory. One of half that size is final.
	maxSegmentBytes = 64 << 20
)

// segments are those of one box.
type segments struct {
	db  postgres.Querier
	box boxKey
}

type segmentRow struct{ Through, Size int64 }

// list gives the oldest first.
func (s segments) list(ctx context.Context) ([]segmentRow, error) {
	return postgres.Collect(ctx, s.db, pgx.RowToStructByPos[segmentRow], `SELECT through, size FROM search.segments WHERE box = $1 ORDER BY through`, s.box)
}

func (s segments) load(ctx context.Context, through int64) (postings.Segment, error) {
	return postgres.Collect(ctx, s.db, func(row pgx.CollectableRow) (c postings.Chunk, err error) {
		err = row.Scan(&c.First, &c.Last, &c.Data)
		return c, err
	}, `SELECT first_term, last_term, data FROM search.chunks WHERE box = $1 AND segment = $2 ORDER BY last_term`, s.box, through)
}

// build makes the segment of the contents in a run of revisions.
func (s segments) build(ctx context.Context, after, through int64) (postings.Segment, error) {
	rows, _ := s.db.Query(ctx, `SELECT revision, terms FROM `+mailbox.TermsTable+` contents WHERE box = $1 AND revision > $2 AND revision <= $3 ORDER BY revision`,
		s.box, after, through) // the rows carry the error
	var pieces []postings.Segment // since building takes five times the memory of the terms
	var documents []postings.Document
	var d postings.Document
	size := 0
	_, err := pgx.ForEachRow(rows, []any{&d.Revision, (*[]byte)(&d.Terms)}, func() error {
		if documents, size = append(documents, d), size+len(d.Terms); size > batchTerms {
			pieces, documents, size = append(pieces, postings.Build(documents)), nil, 0
		}
		return nil
	})
	if err != nil || len(pieces) == 0 {
		return postings.Build(documents), err
	}
	return postings.Merge(append(pieces, postings.Build(documents)), 0)
}

// add indexes a run of revisions. It merges the result with earlier segments of
// up to that many bytes if it is time to, and returns how many bytes those had.
func (s segments) add(ctx context.Context, after, through, mayMerge int64, batch *pgx.Batch) (merged int64, err error) {
	added, err := s.build(ctx, after, through)
	if err != nil {
		return 0, err
	}
	all, err := s.list(ctx)
	if err != nil {
		return 0, err
	}
	if absorbed := toMerge(all, int64(added.Size()), mayMerge); len(absorbed) > 0 {
		parts := make([]postings.Segment, len(absorbed))
		for i, old := range absorbed {
			if parts[i], err = s.load(ctx, old.Through); err != nil {
				return 0, err
			}
			merged += old.Size
		}
		if added, err = postings.Merge(append(parts, added), 0); err != nil {
			return 0, err
		}
		s.queueDrop(batch, absorbed[0].Through, through)
	}
	s.queueStore(batch, through, added)
	return merged, nil
}

// toMerge returns the newest segments, from the oldest that is outweighed once a new one is added,
// or that makes a final segment with them.
func toMerge(all []segmentRow, added, limit int64) []segmentRow {
	const final = maxSegmentBytes / 2
	first, newer := len(all), added
	for i := len(all) - 1; i >= 0 && all[i].Size < final && newer+all[i].Size <= limit; i-- {
		// Terms that the segments share are stored once, so the result is smaller than their sum.
		if newer >= outweighed*all[i].Size || newer+all[i].Size >= final*5/4 {
			first = i
		}
		newer += all[i].Size
	}
	return all[first:]
}

// trim drops the revisions through one.
func (s segments) trim(ctx context.Context, through int64, batch *pgx.Batch) error {
	all, err := s.list(ctx)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(all, func(row segmentRow) bool { return row.Through > through })
	if i < 0 {
		s.queueDrop(batch, 0, through)
		return nil
	}
	cut, err := s.load(ctx, all[i].Through)
	if err == nil {
		cut, err = postings.Merge([]postings.Segment{cut}, uint64(through))
	}
	s.queueDrop(batch, 0, all[i].Through)
	s.queueStore(batch, all[i].Through, cut)
	return err
}

func (s segments) queueDrop(batch *pgx.Batch, first, last int64) {
	batch.Queue(`DELETE FROM search.segments WHERE box = $1 AND through BETWEEN $2 AND $3`, s.box, first, last)
	batch.Queue(`DELETE FROM search.chunks WHERE box = $1 AND segment BETWEEN $2 AND $3`, s.box, first, last)
}

func (s segments) queueStore(batch *pgx.Batch, through int64, segment postings.Segment) {
	const statementChunks = 512
	batch.Queue(`INSERT INTO search.segments VALUES ($1, $2, $3)`, s.box, through, segment.Size())
	for chunks := range slices.Chunk(segment, statementChunks) {
		var firsts, lasts, data [][]byte
		for _, c := range chunks {
			firsts, lasts, data = append(firsts, c.First), append(lasts, c.Last), append(data, c.Data)
		}
		batch.Queue(`INSERT INTO search.chunks SELECT $1, $2, unnest($3::bytea[]), unnest($4::bytea[]), unnest($5::bytea[])`,
			s.box, through, firsts, lasts, data)
	}
}
