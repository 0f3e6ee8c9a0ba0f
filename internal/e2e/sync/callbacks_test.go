package sync_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func tokenFile(t *testing.T, token string) string {
	file := filepath.Join(t.TempDir(), "token")
	if err := os.WriteFile(file, []byte(token), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

// TS 24.282 §21.2.16.1, with two nodes that both could deliver.
func TestCallbacks(t *testing.T) {
	t.Parallel()
	r := newReceiver(t, "/ordered", "/failing", "/stuck", "/beside", "/gone", "/moved")
	s := storetest.Start(t, allowCallbacks(t, r.URL), func(c *app.Config) {
		c.Subscriptions.Callbacks.BearerFile, c.Subscriptions.Limits.CallbackTimeout = tokenFile(t, "made-up-token"), waitLimit
	})
	other := s.AnotherNode()
	run := func(name string, test func(*testing.T, user)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newBox(t, s))
		})
	}

	run("in order, and from one node at a time", func(t *testing.T, u user) {
		d := newDevice(t, u.subscribe(r.URL+"/ordered", nms.Subscription{MaxEvents: 2}), r.taking(t, "/ordered"))
		d.expect(append(u.depositMany(20), u.at(other).depositMany(20)...)...)
	})
	run("a failure repeats the same list", func(t *testing.T, u user) {
		sub := u.subscribe(r.URL+"/failing", nms.Subscription{CallbackReference: oma.CallbackReference{NotificationFormat: oma.XML}})
		first := u.deposit()
		refused := receive(t, r.posts["/failing"])
		equal(t, "credential", refused.header.Get("Authorization"), "Bearer made-up-token")
		equal(t, "format", refused.header.Get("Content-Type"), "application/xml")
		second, failedAt := u.deposit(), time.Now()
		refused.answer <- http.StatusServiceUnavailable
		repeated := receive(t, r.posts["/failing"])
		equal(t, "the repeat", string(repeated.body), string(refused.body))
		if waited := time.Since(failedAt); waited < 200*time.Millisecond {
			t.Errorf("tried again after %v; want a pause", waited)
		}
		repeated.answer <- http.StatusInternalServerError
		newDevice(t, sub, r.taking(t, "/failing")).expect(first, second)
	})
	run("one stuck receiver", func(t *testing.T, u user) {
		stuck := newDevice(t, u.subscribe(r.URL+"/stuck", nms.Subscription{}), r.taking(t, "/stuck"))
		beside := newDevice(t, u.subscribe(r.URL+"/beside", nms.Subscription{}), r.taking(t, "/beside"))
		var ids []string
		for range 5 {
			ids = append(ids, u.at(other).deposit())
			beside.expect(ids[len(ids)-1])
		}
		stuck.expect(ids...)
	})
	run("an update during an attempt", func(t *testing.T, u user) {
		sub := u.subscribe(r.URL+"/moved", nms.Subscription{})
		id := u.deposit()
		attempt := receive(t, r.posts["/moved"])
		moved := u.at(other).rewind(sub, sub.RestartToken)
		equal(t, "the next index", moved.Index, 2)
		attempt.answer <- http.StatusNoContent
		newDevice(t, moved, r.taking(t, "/moved")).expect(id)
	})
	run("404 ends the subscription", func(t *testing.T, u user) {
		sub := u.subscribe(r.URL+"/gone", nms.Subscription{})
		u.deposit()
		receive(t, r.posts["/gone"]).answer <- http.StatusNotFound
		u.awaitGone(sub.ResourceURL)
	})
}

func TestAnotherNodeTakesOverACallback(t *testing.T) {
	t.Parallel()
	r := newReceiver(t, "/")
	s := storetest.Start(t, allowCallbacks(t, r.URL))
	u := newBox(t, s)
	sub := u.subscribe(r.URL+"/", nms.Subscription{})
	first := u.deposit()
	cutOff := receive(t, r.posts["/"])
	if !strings.Contains(string(cutOff.body), first) {
		t.Fatalf("got %s, want %s in it", cutOff.body, first)
	}
	second, other := u.deposit(), s.AnotherNode()
	s.Stop()
	newDevice(t, sub, r.taking(t, "/")).expect(first, second, u.at(other).deposit())
}
