package mailbox

import (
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

// Policies returns the policy of each of the boxes, in one statement.
func (r *Reader) Policies(ctx context.Context, boxes []domain.MCDataID) ([]domain.Policy, error) {
	standings, err := r.Standings(ctx, boxes)
	policies := make([]domain.Policy, len(standings))
	for i, standing := range standings {
		policies[i] = standing.Policy
	}
	return policies, err
}

// DeletedBy returns those of the objects that went at or before a revision, and have not been restored.
func (r *Reader) DeletedBy(ctx context.Context, box domain.MCDataID, ids []domain.ObjectID, revision uint64) ([]domain.ObjectID, error) {
	return query(ctx, r, pgx.RowTo[domain.ObjectID], `SELECT wanted.id FROM unnest($2::bigint[]) AS wanted (id),
		LATERAL (SELECT modseq FROM mailbox.vanished WHERE box = $1 AND id = wanted.id OFFSET 0) v WHERE v.modseq <= $3`,
		projections.BoxKey(box), int64s(ids), int64(revision))
}

// ReceiptsOfFirst has an entry for each of the first objects, whether it exists or not: one at least, and as many as are quick to read.
func (r *Reader) ReceiptsOfFirst(ctx context.Context, box domain.MCDataID, ids []domain.ObjectID) (map[domain.ObjectID][]domain.Receipt, error) {
	loaded, err := r.loadFirst(ctx, projections.BoxKey(box), int64s(ids), false, ownDescribeBytes)
	if err != nil {
		return nil, err
	}
	receipts := make(map[domain.ObjectID][]domain.Receipt, len(loaded))
	for i, encoded := range loaded {
		encoded.content = nil
		object, err := encoded.decode()
		if err != nil {
			return nil, err
		}
		receipts[ids[i]] = object.Receipts
	}
	return receipts, nil
}
