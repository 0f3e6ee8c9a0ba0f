package mailbox

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"io"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/fairshare"
	"mcstore.example/mcstore/internal/codec/extract"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

const (
	// longTextBytes is the length from which indexing a text would hold up the writes behind it.
	longTextBytes = 32 << 10
	// PreparedLifetime is how long prepared columns are used. They are kept twice as long, so that none vanishes under a batch.
	PreparedLifetime = time.Minute
)

// Preparer indexes a long text before its event is appended, in the depositor's own time. Every write waits
// for the projection, which then only copies the result, on whichever node. Without one, it does the work itself.
type Preparer struct {
	reader *Reader
	shares *fairshare.Limiter
}

// NewPreparer returns a Preparer that writes through a Reader's pool.
func NewPreparer(r *Reader) *Preparer { return &Preparer{r, fairshare.New(r.position)} }

// Prepare does nothing for content with little text. Its payloads must be stored. The work
// takes turns with that of the same user, unless user is empty.
func (p *Preparer) Prepare(ctx context.Context, box domain.MCDataID, content domain.Content, user string) error {
	if !hasLongText(content) {
		return nil
	}
	if user != "" {
		turn, err := p.shares.Begin(ctx, user)
		if err != nil {
			return err
		}
		defer turn.End()
	}
	found, err := extract.Searchable(content, func(body domain.Body) (io.ReadCloser, error) { return p.reader.Open(ctx, body) })
	if err != nil {
		return err
	}
	key := projections.BoxKey(box)
	row, err := newContentRow(key, content, found)
	if err != nil {
		return err
	}
	digest := sha256.Sum256(row.content)
	_, err = postgres.Query(ctx, p.reader.db, scanID,
		`INSERT INTO mailbox.prepared (box, digest, sent, terms, found) VALUES ($1, $2, $3, $4, $5) RETURNING id`, key, digest[:], row.sent, row.terms, row.found)
	return err
}

// Expire deletes what is no longer of use.
func (p *Preparer) Expire(ctx context.Context) error {
	_, err := postgres.Query(ctx, p.reader.db, scanID, `DELETE FROM mailbox.prepared WHERE created < now() - $1::interval RETURNING id`, 2*PreparedLifetime)
	return err
}

// Forget deletes all that was prepared for a box, whose content is being removed.
func (p *Preparer) Forget(ctx context.Context, box domain.MCDataID) error {
	_, err := postgres.Query(ctx, p.reader.db, scanID, `DELETE FROM mailbox.prepared WHERE box = $1 RETURNING id`, projections.BoxKey(box))
	return err
}

func hasLongText(content domain.Content) bool {
	size := content.Payload.Size()
	if size > domain.MaxInlineBytes { // spares short messages the parsing of their types
		size = extract.ReadBytes(content)
	}
	for _, a := range content.Attributes {
		for _, value := range a.Values {
			size += int64(len(value))
		}
	}
	return size >= longTextBytes
}

// UsePrepared lets the projection take a Preparer's work, which it looks for through pool. A replay that checks the read model must not.
func (p *Projection) UsePrepared(pool *pgxpool.Pool) { p.prepared = pool }

// copyPrepared queues the row of some content if it was prepared, and reports whether it was.
func (p *Projection) copyPrepared(ctx context.Context, w *writes, box boxKey, revision uint64, content domain.Content) (bool, error) {
	if p.prepared == nil || !hasLongText(content) {
		return false, nil
	}
	encoded, err := json.Marshal(content)
	if err != nil {
		return false, err
	}
	digest := sha256.Sum256(encoded)
	ids, err := postgres.Collect(ctx, p.prepared, pgx.RowTo[int64], `SELECT id FROM mailbox.prepared
		WHERE box = $1 AND digest = $2 AND created > now() - $3::interval ORDER BY id DESC LIMIT 1`, box, digest[:], PreparedLifetime)
	if err != nil || len(ids) == 0 {
		return false, err
	}
	// If the row has gone meanwhile, its nulls fail the batch, and the next try does the work.
	w.batch.Queue(`INSERT INTO mailbox.contents SELECT $1, $2, p.sent, p.terms, $3, p.found
		FROM (SELECT) wanted LEFT JOIN mailbox.prepared p ON p.box = $1 AND p.digest = $4 AND p.id = $5`, box, int64(revision), encoded, digest[:], ids[0])
	return true, nil
}
