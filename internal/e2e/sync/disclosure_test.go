package sync_test

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// guest is a new user with a read grant on the owner's box, in which they work.
func (u user) guest(s *storetest.Store) user {
	u.t.Helper()
	guest := newUser(u.t, s)
	guest.box = u.box
	as(u.t, s, tokens.Admin).Do(http.MethodPut, u.grantOf(guest), `{"access":"read"}`).Want(http.StatusCreated)
	return guest
}

func (u user) grantOf(guest user) string { return u.admin() + "/grants/" + url.PathEscape(guest.id) }

// heard returns every event up to the token, which the subscription must reach.
func (u user) heard(s *storetest.Store, d *device, token string) (events []nms.Event) {
	u.t.Helper()
	storetest.Eventually(u.t, "the replay has ended", func() bool { return u.read(d.sub).RestartToken == token })
	for len(d.lists) > 0 || queued(u.t, s, d.channel) > 0 {
		events = append(events, d.next().Events...)
	}
	return events
}

// Whether a guess about deleted content is right or wrong, the replay is the same. It still has the deletion.
func TestReplayTellsNothingOfDeletedContent(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	owner := newBox(t, s)
	start := owner.presentToken()
	deleted := path.Base(owner.Do(http.MethodPost, owner.box+"/objects", "--b\r\n"+
		"Content-Disposition: form-data; name=root-fields\r\nContent-Type: application/json\r\n\r\n"+
		`{"object":{"correlationId":"informant","correlationTag":"informant","attributes":{"attribute":{"name":"Subject","value":"informant"}}}}`+"\r\n--b\r\n"+
		"Content-Disposition: form-data; name=attachments; filename=informant.txt\r\nContent-Type: text/plain\r\n\r\nthe informant is here\r\n--b--\r\n",
		"Content-Type", "multipart/form-data; boundary=b").Want(http.StatusCreated).Header.Get("Location"))
	folder := path.Base(owner.Do(http.MethodPost, owner.box+"/folders",
		`{"folder":{"name":"Case","attributes":{"attribute":{"name":"Subject","value":"informant"}}}}`).Want(http.StatusCreated).Header.Get("Location"))
	owner.flag(deleted)
	owner.delete("/objects/" + deleted)
	owner.delete("/folders/" + folder)
	guest := owner.guest(s)
	end := owner.presentToken()

	replay := func(u user, filter *nms.SearchCriteria) (summaries []string) {
		d := u.follow(nms.Subscription{RestartToken: start, Filter: filter, ObjectAttributeNames: []string{"Subject"}})
		events := u.heard(s, d, end)
		if got := encode(nms.EventList{Events: events}); strings.Contains(got, "informant") {
			t.Errorf("a replay to %s shows deleted content: %s", u.id, got)
		}
		for _, event := range events {
			summaries = append(summaries, summary(event))
		}
		return summaries
	}
	for _, u := range []user{owner, guest} {
		replay(u, nil)
		for _, kind := range []nms.SearchType{"Attribute", "AllTextAttributes", "WholeWord", "FileName"} {
			for _, operator := range []nms.Operator{"And", "Or", "Not"} {
				guess := func(word string) []string {
					return replay(u, &nms.SearchCriteria{Operator: operator, Criteria: []nms.SearchCriterion{
						{Type: kind, Name: "Subject", Value: word}, {Type: "Flag", Name: `\Seen`, Value: fmt.Sprint(operator == "Or")},
					}})
				}
				right, wrong := guess("informant"), guess("gardener")
				if !slices.Equal(right, wrong) || !slices.Contains(right, "deleted "+deleted) || !slices.Contains(right, "deleted "+folder) {
					t.Errorf("%s of %s for %s: a right guess gives %q and a wrong one %q; want the same, with both deletions", operator, kind, u.id, right, wrong)
				}
			}
		}
	}
}

func TestRewindingHidesWhatHasBeenDeleted(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	u := newBox(t, s)
	d := u.follow(nms.Subscription{ObjectAttributeNames: []string{"Subject"}})
	start, id := d.token, u.deposit("Subject", "informant")
	u.delete("/objects/" + id)
	shown := func(more ...string) bool {
		return strings.Contains(encode(nms.EventList{Events: d.expect(append([]string{id, "deleted " + id}, more...)...)}), "informant")
	}
	equal(t, "live events show the attribute", shown(), true)
	u.rewind(d.sub, start)
	equal(t, "replayed events show the attribute", shown(), false)

	as(t, s, tokens.Admin).Do(http.MethodPost, u.admin()+"/restore", `{"objects":["`+id+`"]}`).Want(http.StatusOK)
	d.expect(id)
	u.rewind(d.sub, start)
	equal(t, "replayed events show the attribute of a restored object", shown(id), true)
}

// lock runs a statement in a transaction that lasts until release, or the end of the test.
func lock(t *testing.T, s *storetest.Store, sql string) (release func()) {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), s.Config.Storage.Postgres)
	equal(t, "error", err, nil)
	release = func() { _ = conn.Close(context.Background()) }
	t.Cleanup(release)
	_, err = conn.Exec(t.Context(), `BEGIN; `+sql)
	equal(t, "error", err, nil)
	return release
}

// The subscriptions are stalled, as under a backlog, so nothing but the delivery itself can hold the lists back.
// The push gateway is a double.
func TestQueuedContentIsWithheld(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]func(t *testing.T, s *storetest.Store, owner, guest user){
		"revoked": func(t *testing.T, s *storetest.Store, owner, guest user) {
			as(t, s, tokens.Admin).Do(http.MethodDelete, owner.grantOf(guest), "")
		},
		"expired": func(t *testing.T, s *storetest.Store, owner, guest user) {
			var expires time.Time
			storetest.Eventually(t, "a brief grant is accepted", func() bool {
				expires = time.Now().Add(300 * time.Millisecond)
				return as(t, s, tokens.Admin).Do(http.MethodPut, owner.grantOf(guest), fmt.Sprintf(`{"access":"read","expires":%q}`, expires.Format(time.RFC3339Nano))).Status < 300
			})
			time.Sleep(time.Until(expires))
		},
		"erased": func(_ *testing.T, s *storetest.Store, owner, _ user) { owner.orderErasure(s) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			gateway := newReceiver(t, "/push")
			s := storetest.Start(t, func(c *app.Config) { c.Channels.PushGateway = gateway.URL + "/push" })
			owner := newBox(t, s)
			guest := owner.guest(s)
			native := func(polling bool) channel.Channel {
				return guest.open(channel.Channel{Type: channel.NativeChannel, Data: &channel.Data{
					SubType: "FCM", RegistrationToken: "handset", LargeDataPolling: &channel.LargeDataPolling{Enabled: polling},
				}})
			}
			polled, socket, pushed, large := guest.open(channel.Channel{}), guest.open(channel.Channel{Type: channel.WebSockets}), native(false), native(true)
			all := []channel.Channel{polled, socket, pushed, large}
			for _, c := range all {
				guest.subscribe(c.CallbackURL, nms.Subscription{ObjectAttributeNames: []string{"Subject"}})
			}
			owner.deposit("Subject", strings.Repeat("informant ", 400))
			notice, push := receive(t, gateway.posts["/push"]), receive(t, gateway.posts["/push"])
			if bytes.Contains(notice.body, []byte("informant")) {
				notice, push = push, notice
			}
			notice.answer <- http.StatusOK
			storetest.Eventually(t, "every queue has its list", func() bool { return count(t, s, `SELECT count(*) FROM channels.queue`) == len(all) })

			lock(t, s, `LOCK TABLE subscriptions.subscriptions`)
			end(t, s, owner, guest)
			for _, c := range all {
				as(t, s, tokens.Server).Do(http.MethodPost, c.CallbackURL, `{"nmsEventList":{"callbackData":"foreign"}}`).Want(http.StatusNoContent)
			}
			push.answer <- http.StatusBadGateway
			for route, body := range map[string][]byte{
				"poll":       guest.Do(http.MethodPost, polled.Data.ChannelURL, "").Want(http.StatusOK).Body,
				"socket":     guest.dial(s, socket).read(),
				"large poll": guest.Do(http.MethodPost, large.ResourceURL+"/largePoll", "").Want(http.StatusOK).Body,
				"push":       receive(t, gateway.posts["/push"]).body,
			} {
				if bytes.Contains(body, []byte("informant")) || !bytes.Contains(body, []byte("foreign")) {
					t.Errorf("the %s gives %.600s; want only the list from another store", route, body)
				}
			}
		})
	}
}

// The grant ends after the list has been put together, and before it is posted.
func TestCallbackIsWithheld(t *testing.T) {
	t.Parallel()
	var posts atomic.Int64
	callback := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { posts.Add(1) }))
	defer callback.Close()
	s := storetest.Start(t, allowCallbacks(t, callback.URL))
	owner := newBox(t, s)
	guest := owner.guest(s)
	guest.subscribe(callback.URL, nms.Subscription{})
	release := lock(t, s, `SELECT FROM subscriptions.subscriptions FOR UPDATE`)
	owner.deposit()
	storetest.Eventually(t, "the list waits to be recorded", func() bool {
		return count(t, s, `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid'`) > 0
	})
	as(t, s, tokens.Admin).Do(http.MethodDelete, owner.grantOf(guest), "")
	release()
	storetest.Eventually(t, "the subscription ends", func() bool { return count(t, s, `SELECT count(*) FROM subscriptions.subscriptions`) == 0 })
	s.Stop()
	equal(t, "posts", posts.Load(), 0)
}

// orderErasure leaves the box as a node does that dies right after deciding an erasure. No node finishes it.
func (u user) orderErasure(s *storetest.Store) {
	u.t.Helper()
	ctx := u.t.Context()
	box, _ := domain.ParseMCDataID(u.id)
	count(u.t, s, `WITH hidden AS (UPDATE mailbox.retention SET finished = 1000000 WHERE box = (SELECT key FROM mailbox.boxes WHERE id = $1)) SELECT 0`, u.id)
	head, err := s.Mailbox.Head(ctx, box)
	equal(u.t, "error", err, nil)
	order := domain.NewBox(box, domain.Limits{}, head).Next(time.Now(), domain.StoreActor("test"), domain.BoxErased{Last: head.Revision, Reason: "made-up"})
	entry, err := s.Storage.Journal.Encode(ctx, order)
	equal(u.t, "error", err, nil)
	position, err := s.Storage.Journal.Append(ctx, box, head.Revision, []domain.Entry{entry})
	equal(u.t, "error", err, nil)
	equal(u.t, "error", s.Mailbox.Await(ctx, position), nil)
}

func TestNobodyReadsOnceAnErasureIsOrdered(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	owner := newBox(t, s)
	guest, auditor, start := owner.guest(s), as(t, s, tokens.Auditor), owner.presentToken()
	id := owner.Deposit(owner.id, "the informant is here", "Subject", "informant", "Conversation-ID", "informant")
	object, audited := owner.box+"/objects/"+id, "/audit/v1/boxes/"+url.PathEscape(owner.id)
	owner.Do(http.MethodPut, object+"/imdns", `{"imdnList":{"imdn":{"originalTo":"sip:informant@mc.example","imdnInfo":{"type":"displayed"}}}}`).Want(http.StatusOK)

	type request struct {
		storetest.Caller
		method, path, body string
	}
	var requests []request
	for _, u := range []user{owner, guest} {
		for _, below := range []string{"", "/payload", "/payloadParts/1", "/imdns"} {
			requests = append(requests, request{u.Caller, http.MethodGet, object + below, ""})
		}
		for _, selection := range []string{
			`{}`, `{"searchCriteria":{"criterion":{"type":"WholeWord","value":"here"}}}`, `{"sortCriteria":{"criterion":{"type":"Attribute","name":"Subject"}}}`,
		} {
			requests = append(requests, request{u.Caller, http.MethodPost, owner.box + "/objects/operations/search", selection})
		}
	}
	for _, below := range []string{"/objects/" + id, "/objects/" + id + "/payload", "/timeline", "/conversations"} {
		requests = append(requests, request{auditor, http.MethodGet, audited + below, ""})
	}
	requests = append(requests, request{auditor, http.MethodGet, "/audit/v1/search?text=here", ""})
	wantShown := func(want bool) {
		t.Helper()
		for _, r := range requests {
			if a := r.Do(r.method, r.path, r.body); strings.Contains(string(a.Body), "informant") != want || a.Status >= 500 {
				t.Errorf("%s %s %s: got %d %s; want the content shown: %t", r.method, r.path, r.body, a.Status, a.Body, want)
			}
		}
	}
	wantShown(true)
	owner.orderErasure(s)
	wantShown(false)
	replayed := owner.follow(nms.Subscription{RestartToken: start, ObjectAttributeNames: []string{"Subject"}, InlineImdn: true}).expect(id, id)
	if got := encode(nms.EventList{Events: replayed}); strings.Contains(got, "informant") {
		t.Errorf("a replay shows erased content: %s", got)
	}
}
