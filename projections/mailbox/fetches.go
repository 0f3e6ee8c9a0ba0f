package mailbox

import (
	"context"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
)

// ClaimFetches returns objects whose linked files are due for another try. It puts the try after
// that off by 2, 4, 8... seconds, up to five minutes, which also keeps other nodes from repeating this one.
func (r *Reader) ClaimFetches(ctx context.Context, limit int) ([]domain.PendingFetch, error) {
	return query(ctx, r, func(row pgx.CollectableRow) (domain.PendingFetch, error) {
		var fetch domain.PendingFetch
		var box []byte
		if err := row.Scan(&box, (*int64)(&fetch.Object)); err != nil {
			return fetch, err
		}
		return fetch, fetch.Box.UnmarshalText(box)
	}, `
		UPDATE mailbox.fetches f SET attempts = attempts + 1, due = now() + least(2 << least(attempts, 10), 300) * interval '1 second'
		WHERE ctid = ANY (ARRAY(SELECT ctid FROM mailbox.fetches WHERE due <= now() ORDER BY due LIMIT $1 FOR UPDATE SKIP LOCKED))
		RETURNING (SELECT id FROM mailbox.boxes WHERE key = f.box), object`, limit)
}
