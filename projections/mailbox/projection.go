// Package mailbox is the read model that answers retrieval, listing and search,
// and that gives commands the head of a box. [Projection] writes it, and each job has its own way in:
//
//   - [Reader] retrieves and lists.
//   - [Searcher] searches, with an [Index] that another package keeps.
//   - [Feed] tells notifications what they need.
//   - [Holdings] knows all that is kept, deleted objects included, for retention and auditors.
//   - [Jobs] keeps track of background work, and [Preparer] indexes long texts ahead. They alone write, and only working state.
//
// Each sees every write that any node has acknowledged, and none checks the caller's right to a box.
// An error that may pass matches domain.ErrUnavailable.
package mailbox

import (
	"context"
	"embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/storage/vault"
	"mcstore.example/mcstore/projections"
)

// Name is that of the projection and of its schema.
const Name = "mailbox"

//go:embed migrations/*.sql
var migrations embed.FS

type boxKey = [16]byte

// Projection writes the read model.
type Projection struct {
	journal  *journal.Journal
	vault    *vault.Vault
	prepared *pgxpool.Pool // nil unless UsePrepared was called

	asking   sync.Mutex // guards removals
	removals *journal.Removals
}

// NewProjection returns the projection. It reads the vault for the text of large parts.
func NewProjection(j *journal.Journal, v *vault.Vault) *Projection {
	return &Projection{journal: j, vault: v, removals: j.Removals()}
}

// Name implements projections.Projection.
func (*Projection) Name() string { return Name }

// Migrations implements projections.Projection.
func (*Projection) Migrations() fs.FS { return migrations }

// Project implements projections.Projection.
func (p *Projection) Project(ctx context.Context, records []eventlog.Record, batch *pgx.Batch) (int, error) {
	w, payloads := newWrites(batch), &Payloads{Vault: p.vault}
	for i, stored := range records {
		if payloads.Full() {
			records = records[:i]
			break
		}
		if _, isBox := journal.BoxOf(stored.Stream); !isBox {
			continue
		}
		record, err := p.journal.Decode(ctx, stored)
		if err != nil {
			return 0, err
		}
		if err := p.project(ctx, w, payloads, record); err != nil {
			return 0, fmt.Errorf("project event %d of %s: %w", record.Revision, record.Box, err)
		}
	}
	w.finish()
	return len(records), nil
}

func (p *Projection) project(ctx context.Context, w *writes, payloads *Payloads, r domain.Record) error {
	box, effect := projections.BoxKey(r.Box), r.Event.Effect()
	w.head(box, r, effect.LastID())
	if sealed, ok := r.Event.(domain.SealedEvent); ok && sealed.Secret().Content != nil {
		if err := p.projectContent(ctx, w, payloads, r, *sealed.Secret().Content); err != nil {
			return err
		}
	}
	for _, change := range effect.Folders {
		if err := w.folder(box, r.Revision, change); err != nil {
			return err
		}
	}
	for _, change := range effect.Objects {
		w.object(box, r, change)
	}
	projectRetention(w, box, r)
	return projectDetails(w, box, r)
}

func (p *Projection) projectContent(ctx context.Context, w *writes, payloads *Payloads, r domain.Record, content domain.Content) error {
	box := projections.BoxKey(r.Box)
	w.blobs(box, r.Revision, content)
	if copied, err := p.copyPrepared(ctx, w, box, r.Revision, content); copied || err != nil {
		payloads.opened += content.Payload.Size()
		return err
	}
	found, err := p.searchable(ctx, payloads, r, content)
	if err != nil {
		return err
	}
	row, err := newContentRow(box, content, found)
	w.content(box, r.Revision, row)
	return err
}

// projectDetails applies what an event says beyond its Effect.
func projectDetails(w *writes, box boxKey, r domain.Record) error {
	switch e := r.Event.(type) {
	case domain.Setting:
		data, err := json.Marshal(e)
		w.batch.Queue(`INSERT INTO mailbox.settings VALUES ($1, $2, $3, $4)
			ON CONFLICT (box, subject) DO UPDATE SET type = excluded.type, data = excluded.data`, box, e.Subject(), e.Type(), data)
		return err
	case domain.ObjectStored:
		if e.Content != nil && e.Key != (domain.Hash{}) {
			fingerprint := e.Content.Fingerprint()
			w.batch.Queue(`INSERT INTO mailbox.deposit_keys VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING`,
				box, e.Key[:], int64(e.Object.ID), int64(e.Object.Folder), fingerprint[:], int64(r.Revision))
		}
		if e.Fetch {
			w.batch.Queue(`INSERT INTO mailbox.fetches (box, object) VALUES ($1, $2)`, box, int64(e.Object.ID))
		}
	case domain.FilesStored:
		if !e.Fetch {
			endFetch(w, box, e.Object.ID)
		}
	case domain.FilesStoredAfterDelete:
		w.afterObjects(`UPDATE mailbox.vanished SET content = $3, size = $4 WHERE box = $1 AND id = $2`,
			box, int64(e.Object.ID), int64(e.Object.ContentAt), e.Object.Size)
		if !e.Fetch {
			endFetch(w, box, e.Object.ID)
		}
	case domain.FetchAbandoned:
		endFetch(w, box, e.Object)
	case domain.ReceiptsRecorded:
		if len(e.Receipts) == 0 {
			return nil
		}
		receipts := make([]storedReceipt, len(e.Receipts))
		for i, receipt := range e.Receipts {
			receipts[i] = storedReceipt{receipt, r.Revision}
		}
		added, err := json.Marshal(receipts)
		w.afterObjects(`UPDATE mailbox.objects SET receipts = coalesce(receipts, '[]') || $3 WHERE box = $1 AND id = $2`,
			box, int64(e.Object.ID), added)
		return err
	case domain.ObjectsRestored:
		w.restore(box, e.Objects)
	case domain.ObjectsCopied:
		copies, sources := make([]int64, len(e.Objects)), make([]int64, len(e.Objects))
		for i, c := range e.Objects {
			copies[i], sources[i] = int64(c.ID), int64(c.Source)
		}
		w.afterObjects(`
			WITH pair AS (SELECT * FROM unnest($2::bigint[], $3::bigint[]) AS p (copy, source)),
			fetching AS (
				INSERT INTO mailbox.fetches (box, object)
				SELECT $1, p.copy FROM pair p, LATERAL (SELECT FROM mailbox.fetches WHERE box = $1 AND object = p.source OFFSET 0) f)
			UPDATE mailbox.objects o SET receipts = s.receipts
			FROM pair p, LATERAL (SELECT receipts FROM mailbox.objects WHERE box = $1 AND id = p.source OFFSET 0) s,
				LATERAL (SELECT ctid FROM mailbox.objects WHERE box = $1 AND id = p.copy OFFSET 0) c
			WHERE o.ctid = c.ctid AND s.receipts IS NOT NULL`, box, copies, sources)
	}
	return nil
}

func endFetch(w *writes, box boxKey, object domain.ObjectID) {
	w.batch.Queue(`DELETE FROM mailbox.fetches WHERE box = $1 AND object = $2`, box, int64(object))
}
