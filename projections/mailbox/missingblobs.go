package mailbox

import (
	"context"
	"errors"
	"io"
	"log/slog"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/blobs"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/extract"
	"mcstore.example/mcstore/internal/journal"
	"mcstore.example/mcstore/internal/vault"
)

// searchable reads the text in a record's content. A blob that is gone leaves its part unread: either
// a later event removes the content, or it is lost, and then stalling every box would not bring it back.
func (p *Projection) searchable(ctx context.Context, r domain.Record, content domain.Content) (domain.Searchable, error) {
	for {
		var opened string
		found, err := extract.Searchable(content, func(body domain.Body) (io.ReadCloser, error) {
			opened = body.Blob
			return openBody(ctx, p.vault, body)
		})
		if !errors.Is(err, blobs.ErrNotFound) && !errors.Is(err, vault.ErrCorrupt) {
			return found, err
		}
		removed, failure := p.removedLater(ctx, r)
		if failure != nil {
			return found, failure
		}
		if !removed {
			slog.ErrorContext(ctx, "a payload is missing or damaged, so searches will not find its text; restore the blob from a backup and run `mcstore rebuild`",
				"box", r.Box, "revision", r.Revision, "blob", opened, "error", err)
		}
		for i, part := range content.Payload.Parts {
			if part.Body.Blob == opened {
				part.Body = domain.Body{}
				content = content.WithPart(i, part)
			}
		}
	}
}

func (p *Projection) removedLater(ctx context.Context, r domain.Record) (bool, error) {
	p.asking.Lock()
	defer p.asking.Unlock()
	return p.removals.Covers(ctx, eventlog.Record{Stream: journal.Stream(r.Box), Revision: r.Revision})
}
