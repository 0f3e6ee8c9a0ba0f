package sync_test

import (
	"net/http"
	"testing"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// Statements are planned while the tables are still empty. None may then walk through other people's rows.
func TestCostIgnoresOtherChannels(t *testing.T) {
	t.Parallel()
	const others = 3000
	s := storetest.Start(t)
	work := func() {
		u := newBox(t, s)
		d := u.follow(nms.Subscription{ClientCorrelator: "k"})
		answer := u.pollAside(s, d.channel)
		id := u.deposit()
		answer()
		d.index = u.rewind(d.sub, d.token).Index
		d.expect(id)
		c := u.open(channel.Channel{ClientCorrelator: "k"})
		notify(t, s, c, 1)
		u.lifetime(http.MethodPut, c, "")
		for _, list := range []string{u.channels(), u.box + "/subscriptions"} {
			u.Do(http.MethodGet, list, "").Want(http.StatusOK)
		}
		for _, resource := range []string{c.ResourceURL, d.sub.ResourceURL} {
			u.Do(http.MethodDelete, resource, "").Want(http.StatusNoContent)
		}
	}
	work()
	count(t, s, `WITH n AS (SELECT n::text FROM generate_series(1, $1::int) n),
		c AS (INSERT INTO channels.channels (id, owner, secret, kind, settings, lifetime, expires) SELECT n, n, n, 'poll', '{}', '1h', now() + '1h' FROM n),
		q AS (INSERT INTO channels.queue (channel, media_type, body, box, revision) SELECT n, '', '', n, 1 FROM n),
		s AS (INSERT INTO subscriptions.subscriptions (id, box, subscriber, settings, channel, expires, live_from, position)
			SELECT n, n, n, '{}', n, now() + '1h', 0, '' FROM n)
		SELECT 0`, others)
	work()
	s.Stop() // connections report their statistics as they close
	storetest.Eventually(t, "the node's connections are gone", func() bool {
		return count(t, s, `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND backend_type = 'client backend'`) == 1
	})
	// The look-ups of the foreign key above read one row each, so a scan's first row is free.
	const ours = ` WHERE schemaname IN ('channels', 'subscriptions')`
	if walked := count(t, s, `SELECT (SELECT sum(greatest(idx_tup_read - idx_scan, 0)) FROM pg_stat_user_indexes`+ours+`) +
		(SELECT sum(seq_tup_read) FROM pg_stat_user_tables`+ours+`)`); walked > others/2 {
		t.Errorf("statements walked through %d rows; want none to read the %d of others", walked, others)
	}
}
