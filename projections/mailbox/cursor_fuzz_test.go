package mailbox

import (
	"hash/crc32"
	"testing"

	"mcstore.example/mcstore/domain"
)

func FuzzParseCursor(f *testing.F) {
	const listing = "objects"
	own := crc32.ChecksumIEEE([]byte(listing))
	f.Add("")
	f.Add("not a cursor")
	f.Add(cursor{Listing: own, ID: 7, Time: 9, Horizon: 11, InObjects: true}.String())
	f.Add(cursor{Listing: own, ID: 7, Keys: []string{"Brücke"}}.String())
	f.Fuzz(func(t *testing.T, text string) {
		c, err := parseCursor(text, listing)
		if err != nil {
			return
		}
		if again, err := parseCursor(c.String(), listing); err != nil || again.String() != c.String() {
			t.Errorf("%q gave %+v, which reads back as %+v, %v", text, c, again, err)
		}
		if _, err := parseCursor(c.String(), "folders"); err == nil {
			t.Errorf("%q is accepted by another listing too", text)
		}
		bySubject, err := domain.ParseSort("Attribute", "Subject", "")
		if err != nil {
			t.Fatal(err)
		}
		if sorted, err := newLeaders([]domain.Sort{bySubject}, c, 1); err == nil {
			sorted.offer(8, nil) // compares with the cursor's keys
		}
	})
}
