package mailbox

import (
	"context"
	"errors"
	"io"
	"log/slog"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/extract"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/vault"
)

// maxBatchBlobBytes ends a batch. The log bounds a batch by the size of its events, but a small
// event can name megabytes of text, and enough of them would never fit in one transaction.
const maxBatchBlobBytes = 4 << 20

// Payloads reads what can be searched in the contents of one batch of a projection.
type Payloads struct {
	Vault  *vault.Vault
	opened int64
}

// Full reports whether the batch should end.
func (p *Payloads) Full() bool { return p.opened >= maxBatchBlobBytes }

// Searchable leaves a part unread if its blob is gone or damaged, and says why. Either a later
// event removes the content, or it is lost, and then stalling every box would not bring it back.
func (p *Payloads) Searchable(ctx context.Context, content domain.Content) (found domain.Searchable, unread []error, err error) {
	for {
		var blob string
		found, err = extract.Searchable(content, func(body domain.Body) (io.ReadCloser, error) {
			if blob = body.Blob; blob != "" {
				p.opened += body.Size
			}
			return openBody(ctx, p.Vault, body)
		})
		if !errors.Is(err, blobs.ErrNotFound) && !errors.Is(err, vault.ErrCorrupt) {
			return found, unread, err
		}
		unread = append(unread, err)
		for i, part := range content.Payload.Parts {
			if part.Body.Blob == blob {
				part.Body = domain.Body{}
				content = content.WithPart(i, part)
			}
		}
	}
}

// searchable reads the text in a record's content, and tells the operator of a payload that is lost.
func (p *Projection) searchable(ctx context.Context, payloads *Payloads, r domain.Record, content domain.Content) (domain.Searchable, error) {
	found, unread, err := payloads.Searchable(ctx, content)
	if err != nil || len(unread) == 0 {
		return found, err
	}
	removed, err := p.removedLater(ctx, r)
	if err == nil && !removed {
		slog.ErrorContext(ctx, "a payload is missing or damaged, so searches will not find its text; restore the blob from a backup and run `mcstore rebuild`",
			"box", r.Box, "revision", r.Revision, "error", errors.Join(unread...))
	}
	return found, err
}

func (p *Projection) removedLater(ctx context.Context, r domain.Record) (bool, error) {
	p.asking.Lock()
	defer p.asking.Unlock()
	return p.removals.Covers(ctx, eventlog.Record{Stream: journal.Stream(r.Box), Revision: r.Revision})
}
