package mailbox

import (
	"context"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// This file serves projections/audit, which keeps no content of its own.

// ContentRef names the content that an event holds.
type ContentRef struct {
	Box      domain.MCDataID
	Revision uint64
}

// KeptContent is content, with all that can be found of it.
type KeptContent struct {
	Content    *domain.Content // nil if the read model does not have it
	Searchable domain.Searchable
}

// ContentsAt returns one result for each reference, whether or not an object still has the content.
// What a domain.Removal covers is left out.
func (h *Holdings) ContentsAt(ctx context.Context, refs []ContentRef) ([]KeptContent, error) {
	boxes, revisions := make([]boxKey, len(refs)), make([]int64, len(refs))
	for i, ref := range refs {
		boxes[i], revisions[i] = projections.BoxKey(ref.Box), int64(ref.Revision)
	}
	return postgres.Query(ctx, h.db, scanKeptContent, `SELECT c.content, c.found
		FROM unnest($1::uuid[], $2::bigint[]) WITH ORDINALITY AS wanted (box, revision, place)
		LEFT JOIN LATERAL (SELECT content, found FROM mailbox.contents
			WHERE box = wanted.box AND revision = wanted.revision AND wanted.revision > `+removedThrough("wanted.box")+` OFFSET 0) c ON true
		ORDER BY wanted.place`, boxes, revisions)
}

func scanKeptContent(row pgx.CollectableRow) (KeptContent, error) {
	var kept KeptContent
	var content, found []byte
	if err := row.Scan(&content, &found); err != nil {
		return kept, err
	}
	if err := decodeColumn(content, &kept.Content); err != nil || kept.Content == nil {
		return kept, err
	}
	err := decodeColumn(found, &kept.Searchable)
	kept.Searchable = searchable(*kept.Content, kept.Searchable)
	return kept, err
}
