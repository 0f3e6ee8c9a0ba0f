package audit

import (
	"errors"
	"testing"

	"mcstore.example/mcstore/domain"
)

func FuzzParseMoment(f *testing.F) {
	for _, seed := range []string{"", "0", "17", "9223372036854775808", "2026-03-01T14:30:00Z", "2026-03-01T14:30:00 01:00", "\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, err := ParseMoment("at", text)
		if err != nil && !errors.Is(err, domain.ErrInvalid) || m.byRevision && m.byTime || int64(m.revision) < 0 {
			t.Errorf("ParseMoment(%q) = %+v, %v; want one kind of moment, or ErrInvalid", text, m, err)
		}
	})
}

func FuzzCursor(f *testing.F) {
	for _, seed := range []string{"", "e30", "%", cursor{Listing: "state", ID: 7, Moments: [2]uint64{3}}.String(), cursor{Listing: "state", ID: -1}.String()} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := Paging{Cursor: text}.open("state", OldestFirst)
		if err != nil {
			return
		}
		if again, err := (Paging{Cursor: p.String()}).open("state", OldestFirst); err != nil || again.cursor != p.cursor || p.ID < 0 {
			t.Errorf("got %+v, %v; want %+v again", again.cursor, err, p.cursor)
		}
	})
}

func TestBucketsCoverThePeriod(t *testing.T) {
	for _, first := range []int64{-62135596800, -1, 0, 1772375399} {
		for _, span := range []int64{0, 1, 59, 3600, 86399, 86400 * 60, 86400 * 365 * 9000} {
			for _, most := range []int64{1, 2, 60, 1000} {
				if start, width := bucketsFor(first, first+span, most); start > first || start+width <= first || start+most*width <= first+span {
					t.Errorf("bucketsFor(%d, %d, %d) = %d, %d; want them to cover the period", first, first+span, most, start, width)
				}
			}
		}
	}
}
