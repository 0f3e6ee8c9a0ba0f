package sync_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// The gateway is a double: no real push service has been tried.
func TestNativeChannel(t *testing.T) {
	t.Parallel()
	gateway := newReceiver(t, "/push")
	s := storetest.Start(t, func(c *app.Config) {
		c.Channels.PushGateway, c.Channels.Push.BearerFile = gateway.URL+"/push", tokenFile(t, "made-up-token")
	})
	other := s.AnotherNode()
	pushed := func(status int) channel.Message {
		t.Helper()
		p := receive(t, gateway.posts["/push"])
		p.answer <- status
		var request struct{ ChannelSubType, RegistrationToken, ContentType, Message string }
		if err := json.Unmarshal(p.body, &request); err != nil {
			t.Fatal(err)
		}
		equal(t, "the request", []string{p.header.Get("Authorization"), request.ChannelSubType, request.RegistrationToken, request.ContentType},
			[]string{"Bearer made-up-token", "FCM", "handset-1", "application/json"})
		message, err := channel.DecodeMessage("", []byte(request.Message), "")
		if err != nil {
			t.Fatal(err)
		}
		return message
	}
	u := newBox(t, s)
	for _, data := range []string{`{"channelSubType":"Pager","registrationToken":"x"}`, `{"channelSubType":"GCM"}`} {
		u.Do(http.MethodPost, u.channels(), `{"channelType":"NativeChannel","channelData":`+data+`}`).Want(http.StatusBadRequest)
	}
	c := u.open(channel.Channel{Type: channel.NativeChannel, Data: &channel.Data{
		SubType: "fcm", RegistrationToken: "handset-1", MaxNotifications: 2, LargeDataPolling: &channel.LargeDataPolling{Enabled: true, MaxNotifications: 3},
	}})
	equal(t, "channelData", []string{c.Data.ChannelURL, c.Data.SubTypeVersion}, []string{"", "1.0"})
	d := newDevice(t, u.subscribe(c.CallbackURL, nms.Subscription{MaxEvents: 1, ObjectAttributeNames: []string{"Report"}}),
		func() []nms.EventList { return pushed(http.StatusOK).EventLists })

	first := u.deposit()
	equal(t, "a push that fails", indexesOf(pushed(http.StatusBadGateway).EventLists), []uint64{1})
	d.expect(first)

	largePoll := func(notice *channel.LargePollingNotification, want ...int) {
		t.Helper()
		if notice == nil || !notice.ChannelExpiry.After(time.Now()) {
			t.Fatalf("got %+v, want a largePollingNotification that expires later", notice)
		}
		for i, n := range want {
			message, err := channel.DecodeMessage("", u.at(other).Do(http.MethodPost, local(notice.ChannelURL), "").Want(http.StatusOK).Body, "")
			equal(t, "error", err, nil)
			equal(t, "lists", len(message.EventLists), n)
			equal(t, "ncListComplete", message.Complete, i == len(want)-1)
			d.lists = append(d.lists, message.EventLists...)
		}
		u.Do(http.MethodPost, notice.ChannelURL, "").Want(http.StatusNotFound)
	}
	start := d.token
	large := u.deposit("Report", strings.Repeat("x", 9000))
	largePoll(pushed(http.StatusOK).LargePolling, 1)
	d.expect(large)

	// A replay is queued all at once, and is more than maxNotifications.
	u.Do(http.MethodDelete, d.sub.ResourceURL, "").Want(http.StatusNoContent)
	backlog := append([]string{large}, u.depositMany(4)...)
	d = newDevice(t, u.subscribe(c.CallbackURL, nms.Subscription{MaxEvents: 1, RestartToken: start}), d.more)
	largePoll(pushed(http.StatusOK).LargePolling, 3, 2)
	d.expect(backlog...)

	d.expect(u.deposit())
	u.deposit()
	pushed(http.StatusGone)
	u.awaitGone(c.ResourceURL)
}
