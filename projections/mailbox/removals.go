package mailbox

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/projections"
)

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
func (r *Reader) RetentionDue(ctx context.Context, now time.Time, byDefault domain.Retention) ([]domain.MCDataID, error) {
	return query(ctx, r, scanBoxID, `
		SELECT (SELECT id FROM mailbox.boxes WHERE key = due.box) FROM (
			SELECT box FROM mailbox.retention WHERE period > 0 AND holds = '{}' AND oldest + period <= $1
			UNION ALL
			SELECT box FROM mailbox.retention WHERE $2::bigint > 0 AND period IS NULL AND holds = '{}' AND oldest <= $1 - $2) due`,
		now.UnixMicro(), byDefault.Period().Microseconds())
}

// UnfinishedRemovals lists the boxes in which a removal has been decided and not yet finished.
func (r *Reader) UnfinishedRemovals(ctx context.Context) ([]domain.MCDataID, error) {
	return query(ctx, r, scanBoxID, `SELECT (SELECT id FROM mailbox.boxes WHERE key = r.box) FROM mailbox.retention r WHERE finished < removed`)
}

// FinishRemoval notes that nothing is left of a box's secrets through a revision.
func (r *Reader) FinishRemoval(ctx context.Context, box domain.MCDataID, through uint64) error {
	_, err := query(ctx, r, scanID, `UPDATE mailbox.retention SET finished = $2 WHERE box = $1 AND finished < $2 RETURNING finished`, projections.BoxKey(box), int64(through))
	return err
}

// ObjectsByContent lists objects whose content is at a revision from first to last, in that order.
// Only their ID and ContentAt are set.
func (r *Reader) ObjectsByContent(ctx context.Context, box domain.MCDataID, first, last uint64, limit int) ([]domain.Object, error) {
	return query(ctx, r, func(row pgx.CollectableRow) (domain.Object, error) {
		var o domain.Object
		err := row.Scan((*int64)(&o.ID), &o.ContentAt)
		return o, err
	}, `
		SELECT o.id, revision FROM generate_series($2::bigint, $3::bigint) WITH ORDINALITY AS s (revision, place),
			LATERAL (SELECT id FROM mailbox.objects WHERE content = revision AND box = $1 OFFSET 0) o
		ORDER BY place LIMIT $4`, projections.BoxKey(box), int64(first), int64(last), limit)
}

// MeasureContent measures the objects, present and deleted, whose content is at a revision from first to last.
func (r *Reader) MeasureContent(ctx context.Context, box domain.MCDataID, first, last uint64) (present, deleted domain.Usage, err error) {
	_, err = query(ctx, r, func(row pgx.CollectableRow) (struct{}, error) {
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
func (r *Reader) BlobInUse(ctx context.Context, name string) (bool, error) {
	return queryOne(ctx, r, nil, pgx.RowTo[bool], `SELECT EXISTS (SELECT FROM mailbox.blobs WHERE name = $1)`, name)
}

// EachReleasedBlob hands over, once at least, each blob that a box's purged contents named.
func (r *Reader) EachReleasedBlob(ctx context.Context, box domain.MCDataID, handle func(name string) error) error {
	type released struct {
		Content int64
		Name    string
	}
	for {
		page, err := query(ctx, r, pgx.RowToStructByPos[released],
			`SELECT content, name FROM mailbox.released WHERE box = $1 ORDER BY content, name LIMIT $2`, projections.BoxKey(box), domain.StepSize)
		if err != nil || len(page) == 0 {
			return err
		}
		for _, blob := range page {
			if err := handle(blob.Name); err != nil {
				return err
			}
		}
		last := page[len(page)-1]
		_, err = query(ctx, r, scanID, `DELETE FROM mailbox.released WHERE box = $1 AND (content, name) <= ($2, $3) RETURNING content`,
			projections.BoxKey(box), last.Content, last.Name)
		if err != nil {
			return err
		}
	}
}
