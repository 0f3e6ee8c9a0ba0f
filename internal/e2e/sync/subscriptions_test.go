package sync_test

import (
	"fmt"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func (u user) createFolder(name string) string {
	u.t.Helper()
	answer := u.Do(http.MethodPost, u.box+"/folders", `{"folder":{"name":"`+name+`"}}`).Want(http.StatusCreated)
	return path.Base(answer.Header.Get("Location"))
}

func (u user) move(object, folder string) {
	u.t.Helper()
	u.Do(http.MethodPost, u.box+"/folders/operations/moveToFolder", `{"targetFolder":"`+folder+`","sourceObjects":["`+object+`"]}`).Want(http.StatusOK)
}

// TS 24.282 §21.2.12A, §21.2.16. Changes are made on one node, and collected from another.
func TestEveryKindOfEvent(t *testing.T) {
	t.Parallel()
	storetest.OnEachLog(t, func(t *testing.T, s *storetest.Store) {
		u := newUser(t, s)
		d := u.at(s.AnotherNode()).follow(nms.Subscription{ // before the box exists
			CallbackReference: oma.CallbackReference{CallbackData: "radio"}, ObjectAttributeNames: []string{"subject"}, InlineImdn: true,
		})
		start := d.token

		first := u.deposit("Subject", "Road closed", "From", "sip:control@mc.example")
		stored := d.expect("/", "/Inbox", first)[2].ChangedObject
		object := decode[nms.Object](t, u.Do(http.MethodGet, stored.ResourceURL, "").Want(http.StatusOK).Body)
		equal(t, "attributes", stored.Attributes.Attributes, []nms.Attribute{{Name: "Subject", Values: []string{"Road closed"}}})
		equal(t, "parentFolder", stored.ParentFolder, object.ParentFolder)
		equal(t, "lastModSeq", stored.LastModSeq, object.LastModSeq)

		u.Do(http.MethodPut, u.box+"/objects/"+first+"/imdns", `{"imdnList":{"imdn":{"originalTo":"sip:b@mc.example","imdnInfo":{"type":"displayed"}}}}`).Want(http.StatusOK)
		list := d.next()
		equal(t, "recipient", list.Events[0].ChangedObject.Imdns.Imdns[0].OriginalTo, "sip:b@mc.example")
		equal(t, "callbackData", list.CallbackData, "radio")
		equal(t, "links", list.Links, []oma.Link{{Rel: nms.SubscriptionRel, Href: d.sub.ResourceURL}})

		u.flag(first)
		folder := u.createFolder("Fire")
		u.Do(http.MethodPut, u.box+"/folders/"+folder+"/folderName", `{"name":"Flood"}`).Want(http.StatusOK)
		u.move(first, folder)
		u.delete("/folders/" + folder)
		second := path.Base(u.Do(http.MethodPost, u.box+"/objects", `{"object":{"correlationId":"c-7"}}`).Want(http.StatusCreated).Header.Get("Location"))
		u.delete("/objects/" + second)
		third := u.deposit()
		later := []string{first + ` \Seen`, "/Fire", "/Flood", first + ` \Seen`, "deleted " + first, "deleted " + folder, second, "deleted " + second, third}
		events := d.expect(later...)
		equal(t, "the new parent", path.Base(events[3].ChangedObject.ParentFolder), folder)
		equal(t, "correlationId of what was deleted", events[7].DeletedObject.CorrelationID, "c-7")

		// A token replays all of that, on any subscription, and goes on live.
		replay := u.follow(nms.Subscription{RestartToken: start})
		equal(t, "the token echoed", replay.sub.RestartToken, start)
		fourth := u.deposit()
		replay.expect(slices.Concat([]string{"/", "/Inbox", first, first}, later, []string{fourth})...)
	})
}

func TestSubscriptions(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t, func(c *app.Config) { c.Subscriptions.Limits.MaxPerUser = 12 })
	other := s.AnotherNode()
	for name, test := range map[string]func(*testing.T, *storetest.Store, *storetest.Store){
		"resources": testSubscriptionResources, "bad input": testBadSubscriptions, "filters": testFilters, "page edges": testPageEdges,
		"lost poll": testLostPoll, "large notifications": testLargeNotifications, "grants": testGrants, "erasure": testErasure,
		"no gap at the start": testSubscribingUnderWrites, "a replay to a guest": testGuestReplay, "as shipped clients write": testClientForms,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, s, other)
		})
	}
}

// TS 24.282 §21.2.12A to §21.2.14A
func testSubscriptionResources(t *testing.T, s, other *storetest.Store) {
	u := newBox(t, s)
	c := u.open(channel.Channel{})
	wish := nms.Subscription{
		ClientCorrelator: "radio-7", Duration: new(uint32(600)), MaxEvents: 5, ObjectAttributeNames: []string{"From"},
		Filter: &nms.SearchCriteria{Operator: "Not", Criteria: []nms.SearchCriterion{{Type: "Flag", Name: `\Seen`}}},
	}
	sub := u.subscribe(c.CallbackURL, wish)
	wish.CallbackReference = oma.CallbackReference{NotifyURL: c.CallbackURL, NotificationFormat: oma.JSON}
	want := wish
	want.ResourceURL, want.Index, want.RestartToken = sub.ResourceURL, 1, sub.RestartToken
	equal(t, "the new subscription", sub, want)

	again := u.at(other).Do(http.MethodPost, u.box+"/subscriptions", encode(wish)).Want(http.StatusOK)
	equal(t, "a repeated creation", decode[nms.Subscription](t, again.Body), want)
	wish.MaxEvents++
	wantRefusal(t, u.Do(http.MethodPost, u.box+"/subscriptions", encode(wish)), http.StatusConflict, "SVC0005")

	renewed := u.Do(http.MethodPost, sub.ResourceURL, `{"nmsSubscriptionUpdate":{"duration":4000000000}}`).Want(http.StatusOK)
	equal(t, "the longest duration", *decode[nms.Subscription](t, renewed.Body).Duration, 7*24*3600)
	list := decode[nms.SubscriptionList](t, u.at(other).Do(http.MethodGet, u.box+"/subscriptions", "").Want(http.StatusOK).Body)
	equal(t, "subscriptions listed", len(list.Subscriptions), 1)

	// An event that touches no item moves the token and sends nothing.
	as(t, s, tokens.Admin).Do(http.MethodPut, u.admin()+"/grants/sip%3Ax%40mc.example", `{"access":"read"}`)
	storetest.Eventually(t, "the token moves", func() bool { return u.read(sub).RestartToken != sub.RestartToken })
	equal(t, "index", u.read(sub).Index, 1)

	u.Do(http.MethodDelete, sub.ResourceURL, "").Want(http.StatusNoContent)
	wantRefusal(t, u.Do(http.MethodGet, sub.ResourceURL, ""), http.StatusNotFound, "SVC0004")
	brief := u.subscribe(c.CallbackURL, nms.Subscription{Duration: new(uint32(1))})
	u.awaitGone(brief.ResourceURL)
	u.Do(http.MethodPost, brief.ResourceURL, `{"duration":60}`).Want(http.StatusNotFound)
	last := u.subscribe(c.CallbackURL, nms.Subscription{})
	id := u.deposit()
	newDevice(t, last, func() []nms.EventList { return u.poll(c) }).expect(id)
	equal(t, "lists for the subscriptions that ended", queued(t, s, c), 0)

	u.Do(http.MethodDelete, c.ResourceURL, "").Want(http.StatusNoContent)
	u.deposit()
	u.awaitGone(last.ResourceURL)
}

// The preset is Samsung's, and the index in an update is OpenMCX's.
func testClientForms(t *testing.T, s, _ *storetest.Store) {
	u := newBox(t, s)
	c := u.open(channel.Channel{})
	sub := decode[nms.Subscription](t, u.Do(http.MethodPost, u.box+"/subscriptions", `{"nmsSubscription":{"callbackReference":{"notifyURL":"`+c.CallbackURL+
		`"},"duration":86400,"clientCorrelator":"","filter":{"criterion":[{"type":"PresetSearch","name":"UPOneDotO","value":""}]}}}`).Want(http.StatusCreated).Body)
	u.Do(http.MethodPost, sub.ResourceURL, `{"nmsSubscriptionUpdate":{"duration":86400,"index":7}}`).Want(http.StatusOK)
	newDevice(t, sub, func() []nms.EventList { return u.poll(c) }).expect(u.deposit())
}

func testBadSubscriptions(t *testing.T, s, _ *storetest.Store) {
	u := newBox(t, s)
	own, foreign := u.open(channel.Channel{}).CallbackURL, newUser(t, s).open(channel.Channel{}).CallbackURL
	to := func(notifyURL, more string) string {
		return `{"callbackReference":{"notifyURL":"` + notifyURL + `"}` + more + `}`
	}
	for _, tc := range []struct {
		body, names string
		status      int
	}{
		{`{}`, "notifyURL", 400},
		{to(newReceiver(t).URL, ""), "--callback-origin", 400},
		{to(foreign, ""), "notifyURL", 400},
		{to(own+"x", ""), "notifyURL", 400},
		{to(own, `,"restartToken":"55"`), "restartToken", 400},
		{to(own, `,"filter":{"criterion":{"type":"Date","value":"soon"}}`), "criterion", 400},
		{to(own, `,"clientCorrelator":"a\u0000"`), "clientCorrelator", 400},
		{to(own, `,"clientCorrelator":"`+strings.Repeat("x", 70_000)+`"`), "limit", 413},
	} {
		if got := string(u.Do(http.MethodPost, u.box+"/subscriptions", tc.body).Want(tc.status).Body); !strings.Contains(got, tc.names) {
			t.Errorf("%.100s: got %s, want it to name %s", tc.body, got, tc.names)
		}
	}
	u.Do(http.MethodGet, u.box+"/subscriptions/%00%ff", "").Want(http.StatusNotFound)
	for range 12 {
		u.Do(http.MethodPost, u.box+"/subscriptions", to(own, `,"clientCorrelator":""`)).Want(http.StatusCreated)
	}
	wantRefusal(t, u.Do(http.MethodPost, u.box+"/subscriptions", to(own, "")), http.StatusForbidden, "POL2008")
}

func testFilters(t *testing.T, s, _ *storetest.Store) {
	u := newBox(t, s)
	start := u.presentToken()
	old := u.deposit("Priority", "high")
	follow := func(operator nms.Operator, criteria ...nms.SearchCriterion) *device {
		return u.follow(nms.Subscription{RestartToken: start, Filter: &nms.SearchCriteria{Operator: operator, Criteria: criteria}})
	}
	vanished := nms.SearchCriterion{Type: "VanishedObjects"}
	urgent := follow("", nms.SearchCriterion{Type: "Attribute", Name: "priority", Value: "high"})
	text := follow("", nms.SearchCriterion{Type: "AllTextAttributes", Value: "BRIDGE"})
	unread := follow("", nms.SearchCriterion{Type: "Flag", Name: `\Seen`, Value: "false"})
	created := follow("", nms.SearchCriterion{Type: "CreatedObjects"})
	subtree := follow("", nms.SearchCriterion{Type: "PresetSearch", Name: "path", Value: "/Ops"})
	gone, staying := follow("", vanished), follow("Not", vanished)

	plain := u.Deposit(u.id, "the bridge is shut")
	u.flag(plain)
	u.move(plain, u.createFolder("Ops"))
	u.move(plain, "root")
	u.delete("/objects/" + plain)
	u.delete("/objects/" + old)
	last := u.Deposit(u.id, "the bridge is open", "Priority", "high")

	read := plain + ` \Seen`
	urgent.expect(old, "deleted "+old, last)
	text.expect(plain, read, read, read, "deleted "+plain, last)
	unread.expect(old, plain, read, "/Ops", "deleted "+old, last) // the change that takes it out of the selection, and none after
	created.expect(plain, last)
	subtree.expect("/Ops", read, read)
	gone.expect("deleted "+plain, "deleted "+old)
	staying.expect(old, plain, read, "/Ops", read, read, last)
}

// One event with many items spans lists, with a write in between. Every token resumes exactly after its list.
func testPageEdges(t *testing.T, s, other *storetest.Store) {
	u := newBox(t, s)
	ids := u.depositMany(130)
	d := u.follow(nms.Subscription{MaxEvents: 7})
	u.Do(http.MethodPost, u.box+"/objects/operations/bulkDelete", `{"objects":["`+strings.Join(ids, `","`)+`"]}`).Want(http.StatusOK)
	var seen []string
	before := map[string]int{} // how many events lie before each token
	for len(seen) <= len(ids) {
		list := d.next()
		if len(seen) == 0 {
			u.at(other).deposit()
		}
		if _, repeated := before[list.RestartToken]; repeated || len(list.Events) > 7 {
			t.Fatalf("got %d events up to %s; want at most 7, and a new token", len(list.Events), list.RestartToken)
		}
		for _, event := range list.Events {
			seen = append(seen, summary(event))
		}
		before[list.RestartToken] = len(seen)
	}
	for i, id := range ids {
		equal(t, "event", seen[i], "deleted "+id)
	}
	for token, n := range before {
		if n < len(seen) {
			equal(t, "the next index", u.rewind(d.sub, token).Index, d.index)
			d.expect(seen[n:]...)
		}
	}
}

func testLostPoll(t *testing.T, s, other *storetest.Store) {
	u := newBox(t, s)
	d := u.follow(nms.Subscription{})
	lost := u.deposit()
	u.poll(d.channel) // the answer never reaches the device
	next := u.deposit()
	equal(t, "the index that shows the gap", u.poll(d.channel)[0].Index, d.index+1)
	d.index = u.at(other).rewind(d.sub, d.token).Index
	equal(t, "the index after the update", d.index, 3)
	d.expect(lost, next)
}

func testLargeNotifications(t *testing.T, s, other *storetest.Store) {
	u := newBox(t, s)
	d := u.follow(nms.Subscription{ObjectAttributeNames: []string{"Report"}})
	answer := u.pollAside(other, d.channel)
	report := strings.Repeat("Straße <&> ", 900)
	u.deposit("Report", report)
	equal(t, "the attribute", listsIn(t, answer().Body)[0].Events[0].ChangedObject.Attributes.Attributes[0].Values, []string{report})
}

func testGrants(t *testing.T, s, other *storetest.Store) {
	owner, admin := newBox(t, s), as(t, other, tokens.Admin)
	for _, end := range []string{"revoked", "expired"} {
		guest := newUser(t, s)
		guest.box = owner.box
		guest.Do(http.MethodPost, guest.box+"/subscriptions", `{}`).Want(http.StatusForbidden)
		grant := owner.admin() + "/grants/" + url.PathEscape(guest.id)
		admin.Do(http.MethodPut, grant, `{"access":"read"}`)
		d := guest.follow(nms.Subscription{})
		d.expect(owner.deposit())
		owner.Do(http.MethodGet, d.sub.ResourceURL, "").Want(http.StatusNotFound)
		owner.deposit()
		storetest.Eventually(t, "a list is queued", func() bool { return queued(t, s, d.channel) == 1 })

		if end == "revoked" {
			admin.Do(http.MethodDelete, grant, "")
		} else {
			storetest.Eventually(t, "a brief grant is accepted", func() bool {
				return admin.Do(http.MethodPut, grant, fmt.Sprintf(`{"access":"read","expires":%q}`, time.Now().Add(time.Second).Format(time.RFC3339Nano))).Status < 300
			})
		}
		storetest.Eventually(t, "the grant has "+end, func() bool { return guest.Do(http.MethodGet, d.sub.ResourceURL, "").Status == http.StatusForbidden })
		owner.deposit()
		storetest.Eventually(t, "the subscription ends", func() bool {
			return count(t, s, `SELECT count(*) FROM subscriptions.subscriptions WHERE subscriber = $1`, guest.id) == 0
		})
		equal(t, "lists left in the queue", queued(t, s, d.channel), 0)
	}
}

func testGuestReplay(t *testing.T, s, _ *storetest.Store) {
	owner, guest := newBox(t, s), newUser(t, s)
	start := owner.presentToken()
	deleted, kept := owner.deposit("Subject", "informant"), owner.deposit("Subject", "road closed")
	owner.delete("/objects/" + deleted)
	as(t, s, tokens.Admin).Do(http.MethodPut, owner.admin()+"/grants/"+url.PathEscape(guest.id), `{"access":"read"}`)
	guest.box = owner.box
	events := guest.follow(nms.Subscription{RestartToken: start, ObjectAttributeNames: []string{"Subject"}}).expect(deleted, kept, "deleted "+deleted)
	if got := encode(nms.EventList{Events: events}); strings.Contains(got, "informant") || !strings.Contains(got, "road closed") {
		t.Errorf("got %s, want the attributes of only the object that is still there", got)
	}
}

func testErasure(t *testing.T, s, other *storetest.Store) {
	u := newBox(t, s)
	wish := nms.Subscription{ObjectAttributeNames: []string{"Subject"}}
	d, ended := u.follow(wish), u.follow(wish)
	wish.Filter = &nms.SearchCriteria{Criteria: []nms.SearchCriterion{{Type: "Attribute", Name: "Subject", Value: "informant"}}}
	filtered := u.follow(wish)
	id := u.deposit("Subject", "informant")
	filtered.expect(id)
	const holding = `SELECT count(*) FROM channels.queue WHERE box = $1 AND position('informant' IN body) > 0`
	storetest.Eventually(t, "both queues hold the attribute", func() bool { return count(t, s, holding, u.id) == 2 })
	u.Do(http.MethodDelete, ended.sub.ResourceURL, "").Want(http.StatusNoContent)

	if answer := as(t, other, tokens.Admin).Do(http.MethodPost, u.admin()+"/erasure", `{"reason":"court order"}`); answer.Status >= 300 {
		t.Fatalf("erasure: got %d %s", answer.Status, answer.Body)
	}
	storetest.Eventually(t, "no queue holds the attribute", func() bool { return count(t, s, holding, u.id) == 0 })
	filtered.expect("expired " + id)
	equal(t, "the index that shows the gap", u.poll(d.channel)[0].Index, 2)

	replay := u.follow(nms.Subscription{RestartToken: d.token, ObjectAttributeNames: wish.ObjectAttributeNames})
	events := replay.expect(id, "expired "+id)
	if events[0].ChangedObject.Attributes != nil || events[1].ExpiredObject.Attributes != nil {
		t.Errorf("a replay shows erased content: %s", encode(nms.EventList{Events: events}))
	}
}

// A box that nobody watched is subscribed to while another node writes to it.
func testSubscribingUnderWrites(t *testing.T, s, other *storetest.Store) {
	for range 5 {
		u := newBox(t, s)
		start := u.presentToken()
		written := make(chan []string, 1)
		go func() {
			defer close(written)
			writer := u.at(other)
			written <- []string{writer.deposit(), writer.deposit(), writer.deposit()}
		}()
		d := u.follow(nms.Subscription{RestartToken: start})
		d.expect(receive(t, written)...)
	}
}

// A replay larger than the queue waits for the device, and loses nothing.
func TestFullQueue(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t, func(c *app.Config) { c.Channels.Limits.QueueBytes = 8 << 10 })
	u := newBox(t, s)
	start := u.presentToken()
	ids := u.depositMany(300)
	d := u.follow(nms.Subscription{RestartToken: start, MaxEvents: 1})
	storetest.Eventually(t, "the subscription waits", func() bool {
		return count(t, s, `SELECT count(*) FROM subscriptions.subscriptions WHERE failures > 0`) == 1
	})
	equal(t, "lists queued, which is one step", queued(t, s, d.channel), 50)
	refusal := as(t, s, tokens.Server).Do(http.MethodPost, d.channel.CallbackURL, `{"nmsEventList":{}}`)
	wantRefusal(t, refusal, http.StatusServiceUnavailable, "SVC2001")
	d.expect(ids...)
}
