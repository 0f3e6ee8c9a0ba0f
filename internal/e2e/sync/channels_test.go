package sync_test

import (
	"fmt"
	"net/http"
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

// notify posts lists with these indexes to a channel, as another store would.
func notify(t *testing.T, s *storetest.Store, c channel.Channel, indexes ...uint64) {
	t.Helper()
	for _, index := range indexes {
		as(t, s, tokens.Server).Do(http.MethodPost, local(c.CallbackURL), encode(nms.EventList{Index: index})).Want(http.StatusNoContent)
	}
}

func indexesOf(lists []nms.EventList) (indexes []uint64) {
	for _, list := range lists {
		indexes = append(indexes, list.Index)
	}
	return indexes
}

func (u user) lifetime(method string, c channel.Channel, body string) uint32 {
	u.t.Helper()
	return *decode[channel.Lifetime](u.t, u.Do(method, c.ResourceURL+"/channelLifetime", body).Want(http.StatusOK).Body).Lifetime
}

// briefly is the user with a token that is about to expire.
func (u user) briefly(s *storetest.Store) user {
	token, err := s.Config.Tokens.Dev.Issue(tokens.User, u.id, 3*time.Second)
	if err != nil {
		u.t.Fatal(err)
	}
	u.Token = token
	return u
}

func TestChannels(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t, func(c *app.Config) { c.Channels.Limits.MaxPerUser = 3 })
	other := s.AnotherNode()
	for name, test := range map[string]func(*testing.T, user, *storetest.Store, *storetest.Store){
		"resources": testChannelResources, "refusals": testChannelRefusals, "lifetime": testLifetime, "batching": testBatching,
		"takeover and deletion": testPollTakeover, "posts from another store": testForeignPosts, "token expiry": testTokenExpiry,
		"socket": testSocket, "socket keep-alive": testSocketKeepAlive, "socket takeover and deletion": testSocketTakeover,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newUser(t, s), s, other)
		})
	}
}

// TS 24.282 §21.2.19, §21.2.20
func testChannelResources(t *testing.T, u user, s, other *storetest.Store) {
	const wish = `<nc:notificationChannel xmlns:nc="` + channel.Namespace + `"><clientCorrelator>radio-7</clientCorrelator>
		<applicationTag>app</applicationTag><channelType>longpolling</channelType><channelLifetime>1800</channelLifetime></nc:notificationChannel>`
	answer := u.Do(http.MethodPost, channel.BasePath+"/acr%3Aauth/channels", wish, "Content-Type", "application/xml").Want(http.StatusCreated)
	c := decode[channel.Channel](t, answer.Body)
	equal(t, "the channel", c, channel.Channel{
		ClientCorrelator: "radio-7", ApplicationTag: "app", Type: channel.LongPolling, Lifetime: new(uint32(1800)),
		Data:        &channel.Data{ChannelURL: c.ResourceURL + "/notifications", MaxNotifications: 100, MaxWaitTime: new(uint32(0))},
		CallbackURL: c.CallbackURL, ResourceURL: answer.Header.Get("Location"),
	})
	if !strings.Contains(string(answer.Body), `xsi:type="nc:LongPollingData"`) {
		t.Errorf("got %s, want an xsi:type", answer.Body)
	}
	again := u.at(other).Do(http.MethodPost, u.channels(), wish, "Content-Type", "application/xml").Want(http.StatusOK)
	equal(t, "a repeated creation", local(again.Header.Get("Location")), local(c.ResourceURL))
	wantRefusal(t, u.Do(http.MethodPost, u.channels(), `{"clientCorrelator":"radio-7","channelType":"WebSockets"}`), http.StatusConflict, "SVC0005")
	equal(t, "the channel as read", decode[channel.Channel](t, u.Do(http.MethodGet, c.ResourceURL, "").Want(http.StatusOK).Body), c)
	equal(t, "the list", decode[channel.List](t, u.Do(http.MethodGet, u.channels(), "").Want(http.StatusOK).Body).Channels, []channel.Channel{c})

	notify(t, s, c, 1)
	u.Do(http.MethodDelete, c.ResourceURL, "").Want(http.StatusNoContent)
	u.Do(http.MethodDelete, c.ResourceURL, "").Want(http.StatusNotFound)
	as(t, s, tokens.Server).Do(http.MethodPost, c.CallbackURL, `{}`).Want(http.StatusNotFound)
	equal(t, "notifications that outlive the channel", queued(t, s, c), 0)
}

func testChannelRefusals(t *testing.T, u user, s, _ *storetest.Store) {
	for _, unsupported := range []string{"OMAPush", "NativeChannel", "Pigeon"} {
		answer := u.Do(http.MethodPost, u.channels(), `{"channelType":"`+unsupported+`"}`)
		wantRefusal(t, answer, http.StatusForbidden, "POL1023")
		equal(t, "variables", decode[oma.RequestError](t, answer.Body).Exception().Variables, []string{unsupported, "LongPolling, WebSockets"})
	}
	wantRefusal(t, u.Do(http.MethodPost, u.channels(), `{}`), http.StatusBadRequest, "SVC0002")
	for range 2 {
		u.Do(http.MethodPost, u.channels(), `{"clientCorrelator":"","channelType":"WebSocket"}`).Want(http.StatusCreated)
	}
	c := u.open(channel.Channel{})
	wantRefusal(t, u.Do(http.MethodPost, u.channels(), `{"channelType":"LongPolling"}`), http.StatusForbidden, "POL2008")
	u.Do(http.MethodPost, u.channels()+"/%00%ff/notifications", "").Want(http.StatusNotFound)
	u.Do(http.MethodPost, c.ResourceURL+"/largePoll", "").Want(http.StatusNotFound)

	stranger := newUser(t, s)
	underOwnName := stranger.channels() + c.ResourceURL[strings.LastIndexByte(c.ResourceURL, '/'):]
	for _, request := range [][2]string{{"GET", ""}, {"DELETE", ""}, {"PUT", "/channelLifetime"}, {"POST", "/notifications"}} {
		stranger.Do(request[0], c.ResourceURL+request[1], "").Want(http.StatusForbidden)
		stranger.Do(request[0], underOwnName+request[1], "").Want(http.StatusNotFound)
	}
	for target, want := range map[string]string{
		u.channels(): "GET, POST", c.ResourceURL: "GET, DELETE", c.ResourceURL + "/channelLifetime": "GET, PUT", c.Data.ChannelURL: "POST",
	} {
		equal(t, "Allow", u.Do(http.MethodPatch, target, "").Want(http.StatusMethodNotAllowed).Header.Get("Allow"), want)
	}
}

// TS 24.282 §21.2.21
func testLifetime(t *testing.T, u user, s, _ *storetest.Store) {
	c := u.open(channel.Channel{})
	equal(t, "the longest lifetime", u.lifetime(http.MethodPut, c, `{"channelLifetime":"999999"}`), 86400)
	equal(t, "the default lifetime", u.lifetime(http.MethodPut, c, ""), 3600)
	storetest.Eventually(t, "the lifetime runs down", func() bool { return u.lifetime(http.MethodGet, c, "") < 3600 })
	const expires = `SELECT (extract(epoch FROM expires) * 1000)::bigint FROM channels.channels WHERE owner = $1`
	before := count(t, s, expires, u.id)
	notify(t, s, c, 1)
	u.poll(c)
	if gained := count(t, s, expires, u.id) - before; gained < 1000 {
		t.Errorf("a poll added %d ms to the lifetime; want it reset", gained)
	}

	answer := u.pollAside(s, c)
	u.lifetime(http.MethodPut, c, `{"channelLifetime":1}`)
	storetest.Eventually(t, "the lifetime is over", func() bool { return u.lifetime(http.MethodGet, c, "") == 0 })
	notify(t, s, c, 2) // the open poll keeps the channel
	equal(t, "lists", indexesOf(listsIn(t, answer().Want(http.StatusOK).Body)), []uint64{2})

	brief := u.open(channel.Channel{})
	notify(t, s, brief, 1)
	u.lifetime(http.MethodPut, brief, `{"channelLifetime":1}`)
	u.awaitGone(brief.ResourceURL)
	storetest.Eventually(t, "the queue is gone", func() bool { return queued(t, s, brief) == 0 })
}

// TS 24.282 §21.2.22
func testBatching(t *testing.T, u user, s, other *storetest.Store) {
	patient := u.open(channel.Channel{Data: &channel.Data{MaxNotifications: 2, MaxWaitTime: new(uint32(3600))}})
	answer := u.pollAside(s, patient)
	notify(t, other, patient, 1, 2, 3, 4, 5)
	equal(t, "at maxNotifications", indexesOf(listsIn(t, answer().Body)), []uint64{1, 2})
	equal(t, "what came between polls", indexesOf(u.poll(patient)), []uint64{3, 4})
	atTimeout := u.Do(http.MethodPost, patient.Data.ChannelURL+"?wait=1&unknown=x", `{}`).Want(http.StatusOK)
	equal(t, "at the timeout", indexesOf(listsIn(t, atTimeout.Body)), []uint64{5})
	equal(t, "with nothing", string(u.Do(http.MethodPost, patient.Data.ChannelURL+"?wait=1", "").Body), `{"notificationList":[]}`)

	prompt := u.open(channel.Channel{Data: &channel.Data{MaxWaitTime: new(uint32(1))}})
	start := time.Now()
	notify(t, s, prompt, 1)
	equal(t, "at maxWaitTime", indexesOf(u.poll(prompt)), []uint64{1})
	if waited := time.Since(start); waited < time.Second || waited > 40*time.Second {
		t.Errorf("answered after %v; want maxWaitTime, not the poll's timeout", waited)
	}
}

func testPollTakeover(t *testing.T, u user, s, other *storetest.Store) {
	c := u.open(channel.Channel{})
	answer := u.pollAside(s, c)
	for _, node := range []*storetest.Store{s, other} {
		older := answer
		answer = u.pollAside(node, c)
		wantRefusal(t, older(), http.StatusConflict, "SVC1012")
	}
	notify(t, s, c, 1)
	equal(t, "lists for the newest poll", indexesOf(listsIn(t, answer().Body)), []uint64{1})
	answer = u.pollAside(other, c)
	u.Do(http.MethodDelete, c.ResourceURL, "").Want(http.StatusNoContent)
	answer().Want(http.StatusNotFound)
}

// TS 24.282 §21.2.16.3. The bodies are made up; no other vendor's store has been tried.
func testForeignPosts(t *testing.T, u user, s, _ *storetest.Store) {
	c, server := u.open(channel.Channel{}), as(t, s, tokens.Server)
	u.Do(http.MethodPost, c.CallbackURL, `{}`).Want(http.StatusForbidden)
	storetest.NewCaller(t, s.URL, "").Do(http.MethodPost, c.CallbackURL, `{}`).Want(http.StatusForbidden)
	server.Do(http.MethodPost, c.CallbackURL, `{"nmsEventList":`).Want(http.StatusBadRequest)
	server.Do(http.MethodPost, c.CallbackURL, `{"callbackData":"`+strings.Repeat("x", 4<<20)+`"}`).Want(http.StatusRequestEntityTooLarge)

	const element = `<n:nmsEventList xmlns:n="` + nms.Namespace + `"><callbackData>%s</callbackData><vendorField>kept</vendorField></n:nmsEventList>`
	posts := [][2]string{
		{"application/json", `{"nmsEventList":{"callbackData":"Straße","vendorField":"kept"}}`},
		{"application/json", "\ufeff" + `{"callbackData":"Straße"}`},
		{"application/xml", `<?xml version='1.0' encoding='utf-8'?>` + fmt.Sprintf(element, "Straße")},
		{"text/xml", `<?xml version="1.0" encoding="ISO-8859-1"?>` + fmt.Sprintf(element, "Stra\xdfe")},
	}
	for _, format := range []oma.Format{oma.JSON, oma.XML} {
		for _, p := range posts {
			server.Do(http.MethodPost, c.CallbackURL, p[1], "Content-Type", p[0]).Want(http.StatusNoContent)
		}
		body := u.Do(http.MethodPost, c.Data.ChannelURL, "", "Accept", format.MediaType()).Want(http.StatusOK).Body
		equal(t, "format", oma.Sniff(body), format)
		one := nms.EventList{CallbackData: "Straße"}
		equal(t, "lists", listsIn(t, body), []nms.EventList{one, one, one, one})
		equal(t, "extensions that came through in "+string(body), strings.Count(string(body), "kept"), 1)
	}
}

func testTokenExpiry(t *testing.T, u user, s, _ *storetest.Store) {
	polled, socket := u.open(channel.Channel{}), u.open(channel.Channel{Type: channel.WebSockets})
	brief := u.briefly(s).at(s)
	conn := brief.dial(s, socket)
	start := time.Now()
	storetest.Eventually(t, "polls are refused", func() bool {
		return brief.Do(http.MethodPost, polled.Data.ChannelURL, "").Status == http.StatusUnauthorized
	})
	if waited := time.Since(start); waited > 40*time.Second {
		t.Errorf("a poll outlived its token by %v", waited)
	}
	conn.wantClose(4401)
}

func TestDrainEndsPollsAndSockets(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	u := newBox(t, s)
	d := u.follow(nms.Subscription{})
	answer := u.pollAside(s, d.channel)
	conn := u.dial(s, u.open(channel.Channel{Type: channel.WebSockets}))
	stuffed := u.open(channel.Channel{Type: channel.WebSockets})
	u.dial(s, stuffed) // and never reads
	for range 3 {
		as(t, s, tokens.Server).Do(http.MethodPost, stuffed.CallbackURL, `{"callbackData":"`+strings.Repeat("x", 1<<20)+`"}`).Want(http.StatusNoContent)
	}
	start := time.Now()
	s.Stop()
	if took := time.Since(start); took > 15*time.Second {
		t.Errorf("stopping took %v; want no wait for polls and sockets", took)
	}
	equal(t, "lists", len(listsIn(t, answer().Want(http.StatusOK).Body)), 0)
	conn.wantClose(1001)
	s.Resume()
	d.expect(u.deposit())
}
