// Package audit is the read model for auditors: the timeline of a box, the box as it was at any
// moment, its conversations, search across boxes, and who looked.
//
// It keeps a narrow row for each event and for each item that an event touches. Content and its
// index are those of projections/mailbox, and the data of events is read from the log.
package audit

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/internal/storage/vault"
	"mcstore.example/mcstore/projections/mailbox"
)

// Name is that of the projection and of its schema.
const Name = "audit"

const restBetweenBatches = 250 * time.Millisecond

//go:embed migrations/*.sql
var migrations embed.FS

// Projection writes the read model.
type Projection struct {
	journal *journal.Journal
	vault   *vault.Vault
}

// NewProjection returns the projection. It reads the vault for MCData signalling inside large parts.
func NewProjection(j *journal.Journal, v *vault.Vault) *Projection {
	return &Projection{journal: j, vault: v}
}

// Name implements projections.Projection.
func (*Projection) Name() string { return Name }

// Migrations implements projections.Projection.
func (*Projection) Migrations() fs.FS { return migrations }

// Rest implements projections.Paced.
func (*Projection) Rest() time.Duration { return restBetweenBatches }

// Project implements projections.Projection.
func (p *Projection) Project(ctx context.Context, records []eventlog.Record, batch *pgx.Batch) (int, error) {
	w, payloads := writes{batch: batch}, &mailbox.Payloads{Vault: p.vault}
	for i, stored := range records {
		if payloads.Full() {
			records = records[:i]
			break
		}
		var err error
		if _, isBox := journal.BoxOf(stored.Stream); isBox {
			err = p.project(ctx, &w, payloads, stored)
		} else if accesslog.IsStream(stored.Stream) {
			err = w.access.add(stored)
		}
		if err != nil {
			return 0, fmt.Errorf("project event %d of %s: %w", stored.Revision, stored.Stream, err)
		}
	}
	w.finish()
	return len(records), nil
}

func (p *Projection) project(ctx context.Context, w *writes, payloads *mailbox.Payloads, stored eventlog.Record) error {
	record, err := p.journal.Decode(ctx, stored)
	if err != nil {
		return err
	}
	var attributes domain.Attributes
	if sealed, ok := record.Event.(domain.SealedEvent); ok && sealed.Secret().Content != nil {
		if attributes, err = attributesOf(ctx, payloads, *sealed.Secret().Content); err != nil {
			return err
		}
	}
	w.event(record, attributes)
	return nil
}

// attributesOf returns those that were deposited, and those in the content's MCData parts.
func attributesOf(ctx context.Context, payloads *mailbox.Payloads, content domain.Content) (domain.Attributes, error) {
	content.Payload.Parts = slices.DeleteFunc(slices.Clone(content.Payload.Parts), func(part domain.Part) bool {
		return strings.HasPrefix(part.ContentType, "text/")
	})
	found, _, err := payloads.Searchable(ctx, content) // the mailbox reports a lost payload
	return slices.Concat(content.Attributes, found.Attributes), err
}
