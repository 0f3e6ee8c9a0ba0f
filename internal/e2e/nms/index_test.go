package nms

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/internal/tokens"
)

// The index takes a box in runs of revisions, and large contents at once. No search may show that.
func TestAWordIsFoundBeforeAndAfterItsRunIsIndexed(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	c := newBox(t, s)
	var long strings.Builder
	for i := range 600 {
		fmt.Fprintf(&long, " filler%d", i)
	}
	// Each round has one message with a word of the round, under enough others that a search turns to the index.
	const others = 70
	var ids []string
	for round := range 6 {
		text := fmt.Sprint("needle", round)
		if round%3 == 2 {
			text += long.String()
		}
		ids = append(ids, c.deposit(`{"object":{}}`, typed("text/plain", text)))
		c.depositAll(slices.Repeat([]string{`{}`}, others), slices.Repeat([]part{typed("text/plain", "hay")}, others)...)
		for earlier, id := range ids {
			c.finds(by("WholeWord", "", fmt.Sprint("needle", earlier)), id)
		}
	}

	count := func(sql string) (n int) {
		if err := s.Storage.Pool.QueryRow(t.Context(), sql).Scan(&n); err != nil {
			t.Fatal(err)
		}
		return n
	}
	equal(t, "large contents", count(`SELECT count(*) FROM mailbox.contents WHERE large`), 2)
	equal(t, "contents that are indexed and should wait, or the reverse", count(`SELECT count(*)
		FROM mailbox.contents c JOIN mailbox.boxes b ON b.key = c.box LEFT JOIN mailbox.indexed i ON i.box = c.box AND i.revision = c.revision
		WHERE (i.terms IS NOT NULL) <> (c.large OR c.revision <= b.indexed)`), 0)

	erasure := s.URL + "/admin/v1/boxes/" + url.QueryEscape(c.owner) + "/erasure"
	c.as(tokens.Admin).do("POST", erasure, `{"reason":"an order"}`).want(200)
	storetest.Eventually(t, "the erased terms are out of the index", func() bool { return count(`SELECT count(*) FROM mailbox.indexed`) == 0 })
}
