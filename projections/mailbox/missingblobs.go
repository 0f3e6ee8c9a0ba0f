package mailbox

import (
	"context"
	"errors"
	"io"
	"log/slog"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/blobs"
	"mcstore.example/mcstore/internal/extract"
	"mcstore.example/mcstore/internal/vault"
)

// maxLookaheads bounds what is remembered of the boxes that have had a blob missing.
const maxLookaheads = 1 << 16

// lookahead is what a box's history says about removals, up to a revision.
type lookahead struct{ revision, removed uint64 }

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
	ahead, _ := p.lookaheads.Get(r.Box)
	if ahead.removed >= r.Revision {
		return true, nil
	}
	// What was seen is kept after an error too, so that a long history is read only once.
	defer func() { p.lookaheads.Add(r.Box, ahead) }()
	for later, err := range p.journal.Records(ctx, r.Box, max(ahead.revision, r.Revision)) {
		if err != nil {
			return false, err
		}
		ahead.revision = later.Revision
		if removal, ok := later.Event.(domain.Removal); ok {
			if ahead.removed = removal.Through(); ahead.removed >= r.Revision {
				return true, nil
			}
		}
	}
	return false, nil
}
