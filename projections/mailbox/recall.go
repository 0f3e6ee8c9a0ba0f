package mailbox

import (
	"context"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// recall is what the decisions of one box need.
type recall struct {
	box   boxKey
	needs domain.Needs
}

// Recall returns what decisions need, and the revision at which it is so.
func (r *Reader) Recall(ctx context.Context, box domain.MCDataID, needs domain.Needs) (domain.Recollection, error) {
	return r.recalls.Ask(ctx, recall{projections.BoxKey(box), needs})
}

func (r *Reader) recallAll(ctx context.Context, recalls []recall) ([]domain.Recollection, error) {
	recalled, boxes := make([]domain.Recollection, len(recalls)), make([]boxKey, len(recalls))
	var objects, objectPlaces, keyPlaces []int64 // a place is that of a box, from 1
	var keys [][]byte
	for i, wanted := range recalls {
		boxes[i] = wanted.box
		recalled[i] = domain.Recollection{Receipts: map[domain.ObjectID][]domain.Receipt{}, Deposits: map[domain.Hash]domain.KeyedDeposit{}}
		for _, id := range wanted.needs.Objects {
			objects, objectPlaces = append(objects, int64(id)), append(objectPlaces, int64(i+1))
		}
		for _, key := range wanted.needs.Keys {
			keys, keyPlaces = append(keys, key[:]), append(keyPlaces, int64(i+1))
		}
	}
	// One statement, so one snapshot. Each row is a box, an object or a keyed deposit.
	_, err := postgres.Query(ctx, r.db, func(row pgx.CollectableRow) (struct{}, error) { return struct{}{}, scanRecalled(row, recalled) }, `
		SELECT place, 0::bigint, 0::bigint, b.revision, 0::bigint, NULL::text[], NULL::jsonb, NULL::bytea, NULL::bytea, false
		FROM unnest($1::uuid[]) WITH ORDINALITY AS wanted (box, place), LATERAL (SELECT revision FROM mailbox.boxes WHERE key = wanted.box OFFSET 0) b
		UNION ALL
		SELECT place, o.* FROM unnest($2::bigint[], $3::bigint[]) AS wanted (place, id), LATERAL (
			SELECT id, folder, content, size, flags, receipts, NULL::bytea, NULL::bytea, false
			FROM mailbox.objects WHERE box = ($1::uuid[])[place] AND id = wanted.id
			UNION ALL
			SELECT id, folder, content, size, flags, NULL, NULL, NULL, true
			FROM mailbox.vanished WHERE box = ($1::uuid[])[place] AND id = wanted.id
			LIMIT 1) o
		UNION ALL
		SELECT place, d.* FROM unnest($4::bigint[], $5::bytea[]) AS wanted (place, key), LATERAL (
			SELECT object, coalesce((SELECT folder FROM mailbox.objects WHERE box = d.box AND id = d.object), folder),
				0::bigint, 0::bigint, NULL::text[], NULL::jsonb, key, fingerprint, false
			FROM mailbox.deposit_keys d WHERE box = ($1::uuid[])[place] AND key = wanted.key OFFSET 0) d`,
		boxes, objectPlaces, objects, keyPlaces, keys)
	return recalled, err
}

func scanRecalled(row pgx.CollectableRow, all []domain.Recollection) error {
	var place int64
	var o domain.Object
	var flags []string
	var deleted bool
	var receipts, key, fingerprint []byte
	if err := row.Scan(&place, (*int64)(&o.ID), (*int64)(&o.Folder), &o.ContentAt, &o.Size, &flags, &receipts, &key, &fingerprint, &deleted); err != nil {
		return err
	}
	switch into := &all[place-1]; {
	case o.ID == 0:
		into.Revision = o.ContentAt
	case key != nil:
		into.Deposits[domain.Hash(key)] = domain.KeyedDeposit{Object: o.ID, Folder: o.Folder, Fingerprint: domain.Hash(fingerprint)}
	case deleted:
		if o.Flags = domain.StoredFlags(flags); o.ContentAt > 0 { // else it is purged
			into.Deleted = append(into.Deleted, o)
		}
	default:
		o.Flags = domain.StoredFlags(flags)
		into.Objects = append(into.Objects, o)
		if receipts != nil {
			var list []domain.Receipt
			err := decodeColumn(receipts, &list)
			into.Receipts[o.ID] = list
			return err
		}
	}
	return nil
}
