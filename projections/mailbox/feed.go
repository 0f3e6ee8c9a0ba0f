package mailbox

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/notify"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// Feed implements notify.ReadModel.
type Feed struct {
	database
	runner       *projections.Runner
	descriptions *postgres.Batched[describe, described]
}

// NewFeed takes what [NewReader] does. Only Await needs the runner.
func NewFeed(pool *pgxpool.Pool, runner *projections.Runner) *Feed {
	f := &Feed{database: newDatabase(pool), runner: runner}
	f.descriptions = postgres.NewBatched(f.describeAll)
	return f
}

// Await implements notify.ReadModel.
func (f *Feed) Await(ctx context.Context, position uint64) error {
	return f.runner.Await(ctx, Name, eventlog.Position(position))
}

// Standing is how far a box has come, and its policy there.
type Standing = notify.Standing

// Standings returns the standing of each of the boxes, in one statement.
func (f *Feed) Standings(ctx context.Context, boxes []domain.MCDataID) ([]Standing, error) {
	keys := make([]boxKey, len(boxes))
	for i, box := range boxes {
		keys[i] = projections.BoxKey(box)
	}
	standings := make([]Standing, len(boxes))
	events := make([][]domain.Event, len(boxes))
	_, err := postgres.Query(ctx, f.db, func(row pgx.CollectableRow) (struct{}, error) {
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

// FolderPath implements notify.ReadModel.
func (f *Feed) FolderPath(ctx context.Context, box domain.MCDataID, id domain.FolderID) (string, error) {
	return queryOne(ctx, f.db, domain.ErrNoFolder.About(id.String()), pgx.RowTo[string],
		`SELECT path FROM mailbox.folders WHERE box = $1 AND id = $2`, projections.BoxKey(box), int64(id))
}

// DeletedBy implements notify.ReadModel.
func (f *Feed) DeletedBy(ctx context.Context, box domain.MCDataID, ids []domain.ObjectID, revision uint64) ([]domain.ObjectID, error) {
	return postgres.Query(ctx, f.db, pgx.RowTo[domain.ObjectID], `SELECT wanted.id FROM unnest($2::bigint[]) AS wanted (id),
		LATERAL (SELECT modseq FROM mailbox.vanished WHERE box = $1 AND id = wanted.id OFFSET 0) v WHERE v.modseq <= $3`,
		projections.BoxKey(box), int64s(ids), int64(revision))
}

// ReceiptsOfFirst implements notify.ReadModel.
func (f *Feed) ReceiptsOfFirst(ctx context.Context, box domain.MCDataID, ids []domain.ObjectID) (map[domain.ObjectID][]domain.Receipt, error) {
	loaded, err := f.loadFirst(ctx, projections.BoxKey(box), int64s(ids), false, ownDescribeBytes)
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
