package mailbox

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
)

const maxAccountFilterBytes = 255

// AccountQuery asks for a page of the boxes, in the order of their IDs.
type AccountQuery struct {
	Prefix string // the ID begins with exactly this
	Text   string // the ID holds this, in any letter case
	Cursor string
	Limit  int
}

// Account is a box in a list.
type Account struct {
	ID       domain.MCDataID
	Revision uint64
	Changed  time.Time
	Usage    domain.Usage
	Holds    int
}

// Accounts returns a page of boxes, and the cursor of the next page if there is one.
func (r *Reader) Accounts(ctx context.Context, q AccountQuery) ([]Account, string, error) {
	if err := domain.CheckLine("prefix", q.Prefix, maxAccountFilterBytes); err != nil {
		return nil, "", err
	}
	if err := domain.CheckLine("text", q.Text, maxAccountFilterBytes); err != nil {
		return nil, "", err
	}
	from, err := parseCursor(q.Cursor, "accounts")
	after := append(from.Keys, "")[0]
	if err != nil || domain.CleanText(after) != after {
		return nil, "", errBadCursor.About("cursor")
	}
	page, err := postgres.Query(ctx, r.db, scanAccount, `
		SELECT b.id, b.revision, b.time, f.*, (SELECT cardinality(holds) FROM mailbox.retention WHERE box = b.key)
		FROM mailbox.boxes b, LATERAL (
			SELECT sum(objects)::bigint, sum(unread)::bigint, sum(bytes)::bigint FROM mailbox.folders WHERE box = b.key) f
		WHERE b.id COLLATE "C" > $1 AND b.id COLLATE "C" BETWEEN $2 AND $2 || U&'\+10FFFF' AND strpos(lower(b.id), lower($3)) > 0
		ORDER BY b.id COLLATE "C" LIMIT $4`, after, q.Prefix, q.Text, q.Limit+1)
	if len(page) <= q.Limit {
		return page, "", err
	}
	from.Keys = []string{page[q.Limit-1].ID.String()}
	return page[:q.Limit], from.String(), nil
}

func scanAccount(row pgx.CollectableRow) (Account, error) {
	var a Account
	var id []byte
	if err := row.Scan(&id, &a.Revision, &a.Changed, &a.Usage.Objects, &a.Usage.Unread, &a.Usage.Bytes, &a.Holds); err != nil {
		return a, err
	}
	a.Changed = a.Changed.UTC()
	err := a.ID.UnmarshalText(id)
	return a, err
}
