package mailbox

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/notify"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

const (
	// sharedDescribeBytes is the most that one box reads in a statement that other boxes wait for.
	sharedDescribeBytes = 128 << 10
	// ownDescribeBytes is the most that it reads in a statement of its own, unless one content has more.
	ownDescribeBytes = 1 << 20
)

// Description is what notifications can say of an object's content, and what filters can find in it.
type Description = notify.Description

// DescribeFirst implements notify.ReadModel.
func (f *Feed) DescribeFirst(ctx context.Context, box domain.MCDataID, revisions []uint64, withSearchable bool) (found []Description, n int, err error) {
	question := describe{projections.BoxKey(box), revisions, withSearchable}
	answer, err := f.descriptions.Ask(ctx, question)
	if err == nil && answer.covered == 0 {
		var answers []described
		answers, err = f.describe(ctx, []describe{question}, ownDescribeBytes, 1)
		answer = answers[0]
	}
	if err != nil {
		return nil, 0, err
	}
	for _, row := range answer.rows {
		var content domain.Content
		var inPayload domain.Searchable
		if err := cmp.Or(decodeColumn(row.content, &content), decodeColumn(row.found, &inPayload)); err != nil {
			return nil, 0, err
		}
		d := Description{ContentAt: row.revision, Attributes: content.Attributes, CorrelationID: content.CorrelationID, CorrelationTag: content.CorrelationTag}
		if withSearchable {
			d.Searchable = searchable(content, inPayload)
		}
		found = append(found, d)
	}
	return found, answer.covered, nil
}

type describe struct {
	box        boxKey
	revisions  []uint64
	searchable bool
}

// described is left for the asker to decode, so that nobody else waits for that.
type described struct {
	rows    []encodedContent
	covered int // how many of the revisions it answers for
}

type encodedContent struct {
	revision       uint64
	content, found []byte
}

func (f *Feed) describeAll(ctx context.Context, wanted []describe) ([]described, error) {
	return f.describe(ctx, wanted, sharedDescribeBytes, 0)
}

// describe reads for each question the first contents that fit in so many bytes, and at least so many.
func (f *Feed) describe(ctx context.Context, wanted []describe, bytes, atLeast int) ([]described, error) {
	var places, turns []int64
	var boxes []boxKey
	var revisions []uint64
	var searchables []bool
	all := make([]described, len(wanted))
	for place, w := range wanted {
		all[place].covered = len(w.revisions)
		for turn, revision := range w.revisions {
			places, turns, boxes = append(places, int64(place)), append(turns, int64(turn)), append(boxes, w.box)
			revisions, searchables = append(revisions, revision), append(searchables, w.searchable)
		}
	}
	_, err := postgres.Query(ctx, f.db, func(row pgx.CollectableRow) (struct{}, error) {
		var place, turn int
		var c encodedContent
		err := row.Scan(&place, &turn, &c.revision, &c.content, &c.found)
		if into := &all[place]; c.content == nil {
			into.covered = min(into.covered, turn)
		} else {
			into.rows = append(into.rows, c)
		}
		return struct{}{}, err
	}, selectDescriptions, places, turns, boxes, revisions, searchables, bytes, atLeast)
	return all, err
}

var selectDescriptions = `SELECT place, turn, revision, CASE WHEN fits THEN content END, CASE WHEN fits AND searchable THEN found END FROM (
	SELECT *, turn < $7::bigint OR sum(length(content) + CASE WHEN searchable THEN length(found) ELSE 0 END) OVER (PARTITION BY place ORDER BY turn) <= $6::bigint AS fits
	FROM unnest($1::bigint[], $2::bigint[], $3::uuid[], $4::bigint[], $5::boolean[]) AS wanted (place, turn, box, revision, searchable), LATERAL (
		SELECT content, found FROM mailbox.contents
		WHERE box = wanted.box AND revision = wanted.revision AND wanted.revision > ` + removedThrough("wanted.box") + ` OFFSET 0) c) c`
