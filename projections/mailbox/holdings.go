package mailbox

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// Holdings reads all that is kept, deleted objects included.
type Holdings struct{ database }

// NewHoldings takes a pool from projections.NewPool.
func NewHoldings(pool *pgxpool.Pool) *Holdings { return &Holdings{newDatabase(pool)} }

func scanBoxID(row pgx.CollectableRow) (domain.MCDataID, error) {
	var box domain.MCDataID
	var id []byte
	if err := row.Scan(&id); err != nil {
		return box, err
	}
	err := box.UnmarshalText(id)
	return box, err
}

// RetentionDue lists the boxes under no hold that have a secret older than their retention.
func (h *Holdings) RetentionDue(ctx context.Context, now time.Time, byDefault domain.Retention) ([]domain.MCDataID, error) {
	return postgres.Query(ctx, h.db, scanBoxID, `
		SELECT (SELECT id FROM mailbox.boxes WHERE key = due.box) FROM (
			SELECT box FROM mailbox.retention WHERE period > 0 AND holds = '{}' AND oldest + period <= $1
			UNION ALL
			SELECT box FROM mailbox.retention WHERE $2::bigint > 0 AND period IS NULL AND holds = '{}' AND oldest <= $1 - $2) due`,
		now.UnixMicro(), byDefault.Period().Microseconds())
}

// UnfinishedRemovals lists the boxes in which a removal has been decided and not yet finished.
func (h *Holdings) UnfinishedRemovals(ctx context.Context) ([]domain.MCDataID, error) {
	return postgres.Query(ctx, h.db, scanBoxID, `SELECT (SELECT id FROM mailbox.boxes WHERE key = r.box) FROM mailbox.retention r WHERE finished < removed`)
}

// ObjectsByContent lists objects whose content is at a revision from first to last, in that order.
// Only their ID and ContentAt are set.
func (h *Holdings) ObjectsByContent(ctx context.Context, box domain.MCDataID, first, last uint64, limit int) ([]domain.Object, error) {
	return postgres.Query(ctx, h.db, func(row pgx.CollectableRow) (domain.Object, error) {
		var o domain.Object
		err := row.Scan((*int64)(&o.ID), &o.ContentAt)
		return o, err
	}, `
		SELECT o.id, revision FROM generate_series($2::bigint, $3::bigint) WITH ORDINALITY AS s (revision, place),
			LATERAL (SELECT id FROM mailbox.objects WHERE content = revision AND box = $1 OFFSET 0) o
		ORDER BY place LIMIT $4`, projections.BoxKey(box), int64(first), int64(last), limit)
}

// MeasureContent measures the objects, present and deleted, whose content is at a revision from first to last.
func (h *Holdings) MeasureContent(ctx context.Context, box domain.MCDataID, first, last uint64) (present, deleted domain.Usage, err error) {
	_, err = postgres.Query(ctx, h.db, func(row pgx.CollectableRow) (struct{}, error) {
		return struct{}{}, row.Scan(&present.Objects, &present.Bytes, &deleted.Objects, &deleted.Bytes)
	}, `
		SELECT * FROM
			(SELECT count(*), coalesce(sum(size), 0)::bigint FROM generate_series($2::bigint, $3::bigint) AS revision,
				LATERAL (SELECT size FROM mailbox.objects WHERE content = revision AND box = $1 OFFSET 0) o) present,
			(SELECT count(*), coalesce(sum(size), 0)::bigint FROM mailbox.vanished
				WHERE box = $1 AND content > 0 AND content BETWEEN $2 AND $3) deleted`, projections.BoxKey(box), int64(first), int64(last))
	return present, deleted, err
}

// BlobInUse reports whether any content of any box names a blob.
func (h *Holdings) BlobInUse(ctx context.Context, name string) (bool, error) {
	return queryOne(ctx, h.db, nil, pgx.RowTo[bool], `SELECT EXISTS (SELECT FROM mailbox.blobs WHERE name = $1)`, name)
}

// VanishedObjects returns those of the objects that are gone, as they last were. ContentAt is zero once purged.
func (h *Holdings) VanishedObjects(ctx context.Context, box domain.MCDataID, ids []domain.ObjectID) ([]domain.Object, error) {
	return postgres.Query(ctx, h.db, func(row pgx.CollectableRow) (domain.Object, error) {
		var o domain.Object
		var flags []string
		err := row.Scan((*int64)(&o.ID), (*int64)(&o.Folder), &o.ContentAt, &o.Size, &flags)
		o.Flags = domain.StoredFlags(flags)
		return o, err
	}, `
		SELECT v.* FROM unnest($2::bigint[]) AS wanted (id),
			LATERAL (SELECT id, folder, content, size, flags FROM mailbox.vanished WHERE box = $1 AND id = wanted.id OFFSET 0) v`,
		projections.BoxKey(box), int64s(ids))
}
