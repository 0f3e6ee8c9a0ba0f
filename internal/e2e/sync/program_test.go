package sync_test

import (
	"net/http"
	"strings"
	"testing"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// The real program: a store that is killed in the middle of a callback, and the notification server as two other processes.
func TestSeparateProcesses(t *testing.T) {
	t.Parallel()
	const id = "sip:ann@mc.example"
	data, database, r := t.TempDir(), pgtest.URL(t), newReceiver(t, "/")
	token := bintest.Run(t, "token", "--data", data, "--role", "user", id)
	on := func(n *bintest.Node) user { return user{Caller: n.With(token), t: t, id: id, box: storetest.Box(id)} }
	notificationServer := func(database string) *bintest.Node {
		return bintest.Start(t, "notification-server", "--dev-tokens", data, "--listen", "127.0.0.1:0", "--postgres", database)
	}
	apart, sharing := notificationServer(pgtest.URL(t)), notificationServer(database)
	args := []string{
		"dev", "--data", data, "--listen", "127.0.0.1:0", "--postgres", database, "--callback-origin", apart.URL, "--callback-origin", r.URL,
		"--callback-timeout", "2s", "--callback-token-file", tokenFile(t, bintest.Run(t, "token", "--data", data, "--role", "server", "store")),
	}
	store := bintest.Start(t, args...)
	devices := []*device{newDevice(t, on(store).subscribe(r.URL+"/", nms.Subscription{}), r.taking(t, "/"))}
	for _, server := range []*bintest.Node{apart, sharing} {
		on(server).Do(http.MethodGet, on(store).box+"/subscriptions", "").Want(http.StatusNotFound)
		c := on(server).open(channel.Channel{})
		devices = append(devices, newDevice(t, on(store).subscribe(c.CallbackURL, nms.Subscription{}), func() []nms.EventList { return on(server).poll(c) }))
	}
	first := on(store).deposit()
	for _, d := range devices[1:] {
		d.expect("/", "/Inbox", first)
		storetest.Eventually(t, "the store has recorded the delivery", func() bool { return on(store).read(d.sub).Index == d.index })
	}
	receive(t, r.posts["/"]) // and never answered
	store.Kill()

	second := on(bintest.Start(t, args...)).deposit()
	devices[0].expect("/", "/Inbox", first, second)
	for _, d := range devices[1:] {
		d.expect(second)
	}

	for flags, want := range map[string]string{
		"": "--issuer", "--dev-tokens " + data: "loopback", "--dev-tokens " + data + " --listen 127.0.0.1:0": "--postgres",
		"--dev-tokens " + data + " --listen 127.0.0.1:0 --postgres " + database + " --push-gateway gateway": "--push-gateway",
	} {
		if got := bintest.Try(t, strings.Fields("notification-server "+flags)...); got.Code == 0 || !strings.Contains(got.Stderr, want) {
			t.Errorf("with %q: got %+v, want a failure that names %s", flags, got, want)
		}
	}
}
