package search

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/codec/postings"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections/mailbox"
)

const (
	// listBytesPerRow is how much of a term's list is as cheap to read as one row of the mailbox is to test.
	listBytesPerRow = 32
	lookupTimeout   = 8 * time.Second
)

// ErrCommon is mailbox.ErrCommon.
var ErrCommon = mailbox.ErrCommon

// Index reads the index.
type Index struct{ pool *pgxpool.Pool }

// NewIndex takes a pool from projections.NewPool.
func NewIndex(pool *pgxpool.Pool) *Index { return &Index{pool} }

// Lookup implements mailbox.Index. It passes over a term whose list is too long for the limit, and
// fails with ErrCommon if it is left with no term, or finds more revisions than the limit.
func (x *Index) Lookup(ctx context.Context, questions []mailbox.Question, limit int) ([][]uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	var boxes []boxKey
	var terms, patterns [][]byte
	for _, q := range questions {
		boxes, terms, patterns = append(boxes, q.Box), append(terms, q.Terms), append(patterns, q.Terms.Pattern())
	}
	// One statement, so one snapshot. A row is a segment's chunk for each term, or a content that is in no segment.
	rows, _ := x.pool.Query(ctx, `
		SELECT q.place - 1, found.* FROM unnest($1::uuid[], $2::bytea[], $3::bytea[]) WITH ORDINALITY AS q (box, terms, pattern, place), LATERAL (
			SELECT 0::bigint, ARRAY(
				SELECT CASE WHEN c.first_term IS NULL OR c.first_term > term THEN ''
					WHEN length(c.data) > $4::bigint AND c.first_term = c.last_term THEN NULL
					WHEN position(term IN c.data) > 0 THEN c.data ELSE '' END
				FROM (SELECT substr(q.terms, generate_series(1, length(q.terms), 4), 4) AS term) t
				LEFT JOIN LATERAL (
					SELECT * FROM search.chunks WHERE box = q.box AND segment = s.through AND last_term >= term ORDER BY last_term LIMIT 1) c ON true)
			FROM search.segments s WHERE s.box = q.box
			UNION ALL
			SELECT revision, NULL FROM `+mailbox.TermsTable+` contents
			WHERE box = q.box AND revision > coalesce((SELECT indexed FROM search.boxes WHERE box = q.box), 0) AND terms LIKE q.pattern) found`,
		boxes, terms, patterns, int64(limit)*listBytesPerRow) // the rows carry the error
	answers, total := make([][]uint64, len(questions)), 0
	var place int
	var revision uint64
	var chunks [][]byte
	_, err := pgx.ForEachRow(rows, []any{&place, &revision, &chunks}, func() (err error) {
		found := []uint64{revision}
		if revision == 0 {
			if !slices.ContainsFunc(chunks, func(data []byte) bool { return data != nil }) {
				return ErrCommon
			}
			found, err = postings.Intersect(questions[place].Terms, chunks)
		}
		if answers[place], total = append(answers[place], found...), total+len(found); total > limit {
			return ErrCommon
		}
		return err
	})
	return answers, postgres.Classify("read the search index", err)
}
