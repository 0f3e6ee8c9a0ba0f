package nms

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/search"
)

// Terms wait for a segment, and segments are merged. No search may show either.
func TestAWordIsFoundWhereverItsTermsLie(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	s.AnotherNode() // the two race to write each segment
	c := newBox(t, s)
	// With this many distinct words, two messages fill a segment.
	var filler strings.Builder
	for i := range 17_000 {
		fmt.Fprintf(&filler, " %x", i)
	}
	count := func(sql string) (n int) {
		if err := s.Storage.Pool.QueryRow(t.Context(), sql).Scan(&n); err != nil {
			t.Fatal(err)
		}
		return n
	}
	indexed := func() {
		storetest.Eventually(t, "the index is level with the mailbox", func() bool {
			return count(`SELECT count(DISTINCT position) FROM projections.checkpoints WHERE name IN ('mailbox', 'search')`) == 1
		})
	}
	faults := func() (found []error) {
		if err := search.Check(t.Context(), s.Storage.Pool, func(fault error) { found = append(found, fault) }); err != nil {
			t.Fatal(err)
		}
		return found
	}

	const rounds = 19
	var ids []string
	for round := range rounds {
		ids = append(ids, c.deposit(`{"object":{}}`, typed("text/plain", fmt.Sprint("needle", round, "x", filler.String()))))
		c.finds(by("WholeWord", "", fmt.Sprint("needle", round, "x")), ids[round])
		if round%2 == 1 {
			indexed()
		}
	}
	if segments := count(`SELECT count(*) FROM search.segments`); segments < 1 || segments > 4 {
		t.Errorf("got %d segments, want the nine merged into four at most", segments)
	}
	const hay = 200 // more than a search takes from the index at first
	c.depositAll(slices.Repeat([]string{`{}`}, hay), slices.Repeat([]part{typed("text/plain", "hay")}, hay)...)
	for _, round := range []int{0, 15, 16, rounds - 1} {
		c.finds(by("WholeWord", "", fmt.Sprint("needle", round, "x")), ids[round])
		c.finds(by("AllTextAttributes", "", fmt.Sprint("dle", round, "x")), ids[round])
	}
	c.finds(by("WholeWord", "", "needle"))
	equal(t, "faults in a sound index", len(faults()), 0)

	count(`WITH lost AS (DELETE FROM search.chunks WHERE ctid = (SELECT min(ctid) FROM search.chunks) RETURNING 1) SELECT count(*) FROM lost`)
	equal(t, "faults once a chunk is lost", len(faults()), 1)

	erasure := s.URL + "/admin/v1/boxes/" + url.QueryEscape(c.owner) + "/erasure"
	c.as(tokens.Admin).do("POST", erasure, `{"reason":"an order"}`).want(200)
	equal(t, "chunks after the erasure", count(`SELECT count(*) FROM search.chunks`), 0)
}
