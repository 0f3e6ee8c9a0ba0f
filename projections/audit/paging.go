package audit

import (
	"encoding/base64"
	"encoding/json"
	"math"

	"mcstore.example/mcstore/domain"
)

// The number of items in a page.
const (
	defaultLimit = 100
	MaxLimit     = 1000
)

// Paging selects a page. A page with a cursor may be short, or even empty; the last has none.
type Paging struct {
	Cursor string // from the page before
	Limit  int    // zero for the default; more than MaxLimit is lowered to it
	Order  Order
}

// Order is that of a listing in time. The zero Order is the listing's own.
type Order string

// The orders.
const (
	OldestFirst Order = "oldest"
	NewestFirst Order = "newest"
)

// A cursor is the last item of a page, in the terms of its listing's order.
type cursor struct {
	Listing  string          `json:"l"`
	Revision int64           `json:"r,omitempty"`
	ID       int64           `json:"i,omitempty"`
	Box      domain.MCDataID `json:"b,omitzero"`
	// Moments are the revisions that the first page showed, so that later pages show the same ones.
	Moments [2]uint64 `json:"m,omitzero"`
}

func (c cursor) String() string {
	data, _ := json.Marshal(c) // numbers and strings cannot fail
	return base64.RawURLEncoding.EncodeToString(data)
}

// A pager is a Paging that has been checked.
type pager struct {
	cursor  // before every item on the first page
	resumed bool
	limit   int
	newest  bool
	// beyond compares a later item's key with the cursor's, and direction follows a key in ORDER BY.
	beyond, direction string
}

var errBadCursor = domain.ErrInvalid.About("cursor").Because("not a cursor from an earlier page of this request")

func (p Paging) open(listing string, own Order) (pager, error) {
	if p.Order == "" {
		p.Order = own
	}
	out := pager{limit: min(p.Limit, MaxLimit), beyond: " > ", resumed: p.Cursor != ""}
	if p.Limit <= 0 {
		out.limit = defaultLimit
	}
	if p.Order == NewestFirst {
		out.newest, out.beyond, out.direction = true, " < ", " DESC"
		out.Revision, out.ID = math.MaxInt64, math.MaxInt64
	}
	if listing += out.direction; !out.resumed {
		out.Listing = listing
		return out, nil
	}
	out.cursor = cursor{}
	data, err := base64.RawURLEncoding.DecodeString(p.Cursor)
	if err != nil || json.Unmarshal(data, &out.cursor) != nil || out.Listing != listing || min(out.Revision, out.ID) < 0 ||
		domain.CheckLine("", out.Box.String(), len(data)) != nil {
		return pager{}, errBadCursor
	}
	return out, nil
}

// after is the cursor of a page that ends at a revision and an id.
func (p pager) after(revision uint64, id domain.ObjectID) string {
	p.Revision, p.ID = int64(revision), int64(id)
	return p.String()
}

// cut takes a page from rows that were read with a limit one higher, and reports whether more follow.
func cut[T any](rows []T, limit int) ([]T, bool) {
	return rows[:min(len(rows), limit)], len(rows) > limit
}
