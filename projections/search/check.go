package search

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/codec/postings"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/mailbox"
)

// Check names each box whose segments are not what the mailbox's contents give. Nodes may go on serving.
// A replay could not tell, since where segments end depends on how events were batched.
func Check(ctx context.Context, like *pgxpool.Pool, report func(fault error)) error {
	pool, err := projections.NewPool(ctx, like, 1)
	if err != nil {
		return err
	}
	defer pool.Close()
	boxes, err := postgres.Collect(ctx, pool, pgx.RowTo[boxKey], `SELECT box FROM search.boxes WHERE indexed > 0`)
	if err != nil {
		return err
	}
	for _, box := range boxes {
		err := pgx.BeginTxFunc(ctx, pool, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
			return checkBox(ctx, tx, box, report)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func checkBox(ctx context.Context, tx pgx.Tx, box boxKey, report func(fault error)) error {
	var name string
	var indexed, removed int64
	err := tx.QueryRow(ctx, `SELECT coalesce(b.id, box::text), indexed, coalesce(b.removed, 0)
		FROM search.boxes LEFT JOIN `+mailbox.BoxesTable+` b USING (box) WHERE box = $1::uuid`, box).Scan(&name, &indexed, &removed)
	if err != nil {
		return err
	}
	s := segments{tx, box}
	all, err := s.list(ctx)
	if err != nil {
		return err
	}
	var after int64
	for _, row := range append(all, segmentRow{}) { // the last is empty, as no content may lie between the segments and indexed
		through := row.Through
		if through == 0 {
			through = indexed
		}
		want, err := s.build(ctx, max(after, removed), through)
		if err != nil {
			return err
		}
		got, err := s.load(ctx, row.Through)
		if err == nil && removed > after { // the index may have yet to learn of the removal
			got, err = postings.Merge([]postings.Segment{got}, uint64(removed))
		}
		if err != nil && !errors.Is(err, postings.ErrDamaged) {
			return err
		}
		if err != nil || (len(got)+len(want) > 0 && !reflect.DeepEqual(got, want)) {
			report(fmt.Errorf("the search index of %s is wrong for the events from %d to %d", name, after+1, through))
		}
		after = through
	}
	return nil
}
