package mailbox

import (
	"encoding/base64"
	"encoding/json"
	"hash/crc32"

	"mcstore.example/mcstore/domain"
)

// cursor is the last item of a page, in the terms of the listing's order. The next page starts
// after it whatever has changed meanwhile, so pages neither skip nor repeat an item that stays put.
type cursor struct {
	Listing   uint32   `json:"l"` // tells a cursor of another kind of listing
	ID        int64    `json:"i"` // zero before the first page
	Time      int64    `json:"t,omitempty"`
	Keys      []string `json:"k,omitempty"`
	InObjects bool     `json:"o,omitempty"`
	Horizon   int64    `json:"h,omitempty"` // the box's last id when the first page was read
	Scan      scan     `json:"s,omitzero"`
}

// A scan is how far the making of the next page has come, in an order for which every match is read.
type scan struct {
	Through int64    `json:"t"` // the last id that was looked at
	Best    []ranked `json:"b"`
	Limit   int      `json:"l"` // the longest page for which Best is enough; zero if no scan is under way
}

var errBadCursor = domain.ErrInvalid.About("fromCursor").Because("not a cursor from an earlier page of this request")

func parseCursor(text, listing string) (cursor, error) {
	want := crc32.ChecksumIEEE([]byte(listing))
	if text == "" {
		return cursor{Listing: want}, nil
	}
	var c cursor
	data, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || json.Unmarshal(data, &c) != nil || c.Listing != want || c.ID < 0 || c.Horizon < 0 || c.Scan.Through < 0 || c.Scan.Limit < 0 {
		return cursor{}, errBadCursor
	}
	return c, nil
}

func (c cursor) String() string {
	data, _ := json.Marshal(c) // numbers and strings cannot fail
	return base64.RawURLEncoding.EncodeToString(data)
}
