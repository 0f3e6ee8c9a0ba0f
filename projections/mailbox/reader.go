package mailbox

import (
	"bytes"
	"context"
	"io"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/vault"
	"mcstore.example/mcstore/projections"
)

// Reader retrieves and lists what is in a box, and gives commands its head.
type Reader struct {
	database
	runner *projections.Runner
	vault  *vault.Vault

	retrievals *postgres.Batched[itemKey, encodedObject]
	recalls    *postgres.Batched[recall, domain.Recollection]
}

// NewReader returns a Reader on a pool from projections.NewPool. The runner runs this package's Projection.
func NewReader(pool *pgxpool.Pool, runner *projections.Runner, v *vault.Vault) *Reader {
	r := &Reader{database: newDatabase(pool), runner: runner, vault: v}
	r.retrievals, r.recalls = postgres.NewBatched(r.retrieveAll), postgres.NewBatched(r.recallAll)
	return r
}

// Await returns once the read model holds the events up to a position of the log.
func (r *Reader) Await(ctx context.Context, position uint64) error {
	return r.runner.Await(ctx, Name, eventlog.Position(position))
}

// Open returns the bytes of a stored part. ctx governs the whole life of the result.
func (r *Reader) Open(ctx context.Context, body domain.Body) (io.ReadSeekCloser, error) {
	content, err := openBody(ctx, r.vault, body)
	return content, failure("open a payload", err)
}

func openBody(ctx context.Context, v *vault.Vault, body domain.Body) (io.ReadSeekCloser, error) {
	if body.Blob == "" {
		return inlineBody{bytes.NewReader(body.Inline)}, nil
	}
	return v.Open(ctx, body.Blob, body.Size)
}

type inlineBody struct{ *bytes.Reader }

func (inlineBody) Close() error { return nil }

func failure(action string, err error) error {
	return postgres.Classify(action, err, blobs.ErrUnavailable)
}
