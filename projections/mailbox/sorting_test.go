package mailbox

import (
	"fmt"
	"slices"
	"testing"

	"mcstore.example/mcstore/domain"
)

// The cursor cannot hold a whole page of such keys, so pages get shorter. They still give every item once, in order.
func TestSuspendedScansKeepTheOrder(t *testing.T) {
	const items = 1500
	sort, text := []domain.Sort{{Attribute: "Subject", Ascending: true}}, ""
	idAt := func(place int64) int64 { return place*7%items + 1 }
	subjects, want := map[int64]string{}, []int64{}
	for place := range int64(items) {
		subjects[idAt(place)], want = fmt.Sprintf("%0120d", place), append(want, idAt(place))
	}
	var got []int64
	for requests := 0; requests == 0 || text != ""; requests++ {
		from, err := parseCursor(text, "test")
		if err != nil || len(text) > 2*maxScanBytes || requests > 100 {
			t.Fatalf("request %d: got %v, with a cursor of %d bytes", requests, err, len(text))
		}
		first, err := newLeaders(sort, from, 1000)
		if err != nil {
			t.Fatal(err)
		}
		through := min(from.Scan.Through+600, items)
		for id := from.Scan.Through + 1; id <= through; id++ {
			first.offer(id, domain.Attributes{{Name: "Subject", Values: []string{subjects[id]}}})
		}
		if through < items {
			text = first.suspend(through).String()
			continue
		}
		ids, next := first.page(first.limit)
		if got, text = append(got, ids...), ""; next != nil {
			text = next.String()
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
