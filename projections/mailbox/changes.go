package mailbox

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/projections"
)

// Standing is how far a box has come, and its policy there. It is zero for a box that does not exist.
type Standing struct {
	Revision uint64
	Hash     domain.Hash // of the event at Revision
	Policy   domain.Policy
}

// Standings returns the standing of each of the boxes, in one statement.
func (r *Reader) Standings(ctx context.Context, boxes []domain.MCDataID) ([]Standing, error) {
	keys := make([]boxKey, len(boxes))
	for i, box := range boxes {
		keys[i] = projections.BoxKey(box)
	}
	standings := make([]Standing, len(boxes))
	events := make([][]domain.Event, len(boxes))
	_, err := query(ctx, r, func(row pgx.CollectableRow) (struct{}, error) {
		var place int
		var revision uint64
		var hash, data []byte
		var eventType *string
		if err := row.Scan(&place, &revision, &hash, &eventType, &data); err != nil {
			return struct{}{}, err
		}
		standings[place].Revision, standings[place].Hash = revision, domain.Hash(hash)
		if eventType == nil {
			return struct{}{}, nil
		}
		event, err := journal.DecodeEvent(*eventType, data)
		events[place] = append(events[place], event)
		return struct{}{}, err
	}, `SELECT wanted.place - 1, b.revision, b.hash, s.type, s.data
		FROM unnest($1::uuid[]) WITH ORDINALITY AS wanted (key, place)
		CROSS JOIN LATERAL (SELECT revision, hash FROM mailbox.boxes WHERE key = wanted.key OFFSET 0) b
		LEFT JOIN LATERAL (SELECT type, data FROM mailbox.settings WHERE box = wanted.key OFFSET 0) s ON true`, keys)
	for i := range standings {
		standings[i].Policy = policyOf(events[i])
	}
	return standings, err
}

// Description is what notifications can say of an object's content, and what filters can find in it.
type Description struct {
	ContentAt      uint64
	Attributes     domain.Attributes // as deposited
	CorrelationID  string
	CorrelationTag string
	Searchable     domain.Searchable // zero unless asked for
}

// Descriptions describes the content at those of the revisions that still have one, also for deleted
// objects. The caller must leave out the revisions that the box's policy has removed.
func (r *Reader) Descriptions(ctx context.Context, box domain.MCDataID, revisions []uint64, withSearchable bool) ([]Description, error) {
	return r.descriptions.Ask(ctx, describe{projections.BoxKey(box), revisions, withSearchable})
}

type describe struct {
	box        boxKey
	revisions  []uint64
	searchable bool
}

func (r *Reader) describeAll(ctx context.Context, wanted []describe) ([][]Description, error) {
	var places []int64
	var boxes []boxKey
	var revisions []uint64
	var searchables []bool
	for place, w := range wanted {
		for _, revision := range w.revisions {
			places, boxes = append(places, int64(place)), append(boxes, w.box)
			revisions, searchables = append(revisions, revision), append(searchables, w.searchable)
		}
	}
	all := make([][]Description, len(wanted))
	_, err := query(ctx, r, func(row pgx.CollectableRow) (struct{}, error) {
		var place int
		var d Description
		var encoded, encodedFound []byte
		if err := row.Scan(&place, &d.ContentAt, &encoded, &encodedFound); err != nil {
			return struct{}{}, err
		}
		var content domain.Content
		var found domain.Searchable
		err := cmp.Or(decodeColumn(encoded, &content), decodeColumn(encodedFound, &found))
		d.Attributes, d.CorrelationID, d.CorrelationTag = content.Attributes, content.CorrelationID, content.CorrelationTag
		if wanted[place].searchable {
			d.Searchable = searchable(content, found)
		}
		all[place] = append(all[place], d)
		return struct{}{}, err
	}, `SELECT place, c.* FROM unnest($1::bigint[], $2::uuid[], $3::bigint[], $4::boolean[]) AS wanted (place, box, revision, searchable), LATERAL (
			SELECT revision, content, CASE WHEN searchable THEN found END FROM mailbox.contents WHERE box = wanted.box AND revision = wanted.revision OFFSET 0) c`,
		places, boxes, revisions, searchables)
	return all, err
}

// Receipts returns the receipts of those of the objects that exist.
func (r *Reader) Receipts(ctx context.Context, box domain.MCDataID, ids []domain.ObjectID) (map[domain.ObjectID][]domain.Receipt, error) {
	recalled, err := r.Recall(ctx, box, domain.Needs{Objects: ids})
	return recalled.Receipts, err
}
