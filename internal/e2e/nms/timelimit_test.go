package nms

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/mailbox"
)

// With no time at all, a page looks at one item. Its cursors still lead to what a search with time finds.
func TestSearchesStopAtTheirTimeLimit(t *testing.T) {
	t.Parallel()
	const owner, items = "sip:limit@mc.example", 12
	s := storetest.Start(t)
	user := s.As(tokens.User, owner)
	for i := range items {
		subject := fmt.Sprint("subject ", i*5%items)
		user.Deposit(owner, []string{"a b", "b a", strings.Repeat("a b ", 300_000)}[min(i%2+i/(items-1), 2)], "Subject", subject)
		user.Do(http.MethodPost, storetest.Box(owner)+"/folders", fmt.Sprintf(`{"folder":{"name":"%s %s"}}`, subject, []string{"a b", "b a"}[i%2])).Want(http.StatusCreated)
	}
	box, _ := domain.ParseMCDataID(owner)
	objects := func(q mailbox.Query) (found []string, cursor string, err error) {
		page, err := s.Searcher.Search(t.Context(), box, q)
		for _, o := range page.Objects {
			found = append(found, o.ID.String())
		}
		return found, page.Cursor, err
	}
	folders := func(q mailbox.Query) (found []string, cursor string, err error) {
		page, err := s.Searcher.SearchFolders(t.Context(), box, q)
		for _, f := range page.Folders {
			found = append(found, f.Path)
		}
		return found, page.Cursor, err
	}
	for name, tc := range map[string]struct {
		search func(mailbox.Query) ([]string, string, error)
		sort   []domain.Sort
	}{
		"objects": {objects, nil}, "sorted objects": {objects, []domain.Sort{{Attribute: "Subject"}}},
		"folders": {folders, nil}, "sorted folders": {folders, []domain.Sort{{Attribute: "Name"}}},
	} {
		all := func(limit int, timeLimit time.Duration) (found []string, pages int) {
			q := mailbox.Query{Criteria: domain.Criteria{Criteria: []domain.Criterion{{Type: domain.ByText, Value: "a b"}}}, Sort: tc.sort, Limit: limit, TimeLimit: timeLimit}
			for ; pages == 0 || q.Cursor != ""; pages++ {
				page, cursor, err := tc.search(q)
				if err != nil || pages > 10*items {
					t.Fatalf("%s: page %d: got %v, want an end", name, pages, err)
				}
				found, q.Cursor = append(found, page...), cursor
			}
			return found, pages
		}
		want, pages := all(100, time.Hour)
		if len(want) < items/2 || len(want) == items || pages != 1 {
			t.Fatalf("%s: got %q in %d pages, want about half of the items in one", name, want, pages)
		}
		for _, limit := range []int{3, 100} {
			if got, pages := all(limit, time.Nanosecond); !slices.Equal(got, want) || pages < items {
				t.Errorf("%s, up to %d at a time: got %q in %d pages, want %q in %d or more", name, limit, got, pages, want, items)
			}
		}
	}
}
