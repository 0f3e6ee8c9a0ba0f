package sync_test

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/coder/websocket"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

type socket struct {
	*websocket.Conn
	t   *testing.T
	ctx context.Context
}

func dial(ctx context.Context, link, token string) (*websocket.Conn, error) {
	conn, _, err := websocket.Dial(ctx, link, &websocket.DialOptions{ //nolint:bodyclose // the library closes it
		Subprotocols: []string{channel.Subprotocol}, HTTPHeader: http.Header{"Authorization": {"Bearer " + token}},
	})
	return conn, err
}

func (u user) dial(s *storetest.Store, c channel.Channel) socket {
	u.t.Helper()
	ctx, cancel := context.WithTimeout(u.t.Context(), waitLimit)
	u.t.Cleanup(cancel)
	conn, err := dial(ctx, s.URL+local(c.Data.ChannelURL), u.Token)
	if err != nil {
		u.t.Fatal(err)
	}
	u.t.Cleanup(func() { _ = conn.CloseNow() })
	equal(u.t, "subprotocol", conn.Subprotocol(), channel.Subprotocol)
	return socket{conn, u.t, ctx}
}

func (s socket) send(text string) {
	s.t.Helper()
	if err := s.Write(s.ctx, websocket.MessageText, []byte(text)); err != nil {
		s.t.Fatal(err)
	}
}

func (s socket) read() []byte {
	s.t.Helper()
	_, data, err := s.Read(s.ctx)
	if err != nil {
		s.t.Fatal(err)
	}
	return data
}

func (s socket) lists() []nms.EventList { return listsIn(s.t, s.read()) }

// wantClose skips any messages that come first.
func (s socket) wantClose(code websocket.StatusCode) {
	s.t.Helper()
	for {
		if _, _, err := s.Read(s.ctx); err != nil {
			equal(s.t, "the close status in "+err.Error(), websocket.CloseStatus(err), code)
			return
		}
	}
}

// TS 24.282 §21.2.22
func testSocket(t *testing.T, u user, s, other *storetest.Store) {
	c := u.open(channel.Channel{Type: channel.WebSockets, Data: &channel.Data{MaxNotifications: 2}})
	equal(t, "channelURL", c.Data.ChannelURL, "ws"+c.ResourceURL[len("http"):]+"/ws")
	u.Do(http.MethodGet, c.ResourceURL+"/ws", "").Want(http.StatusBadRequest)
	u.Do(http.MethodGet, c.ResourceURL+"/ws", "", "Upgrade", "websocket", "Sec-WebSocket-Protocol", "chat").Want(http.StatusBadRequest)
	u.Do(http.MethodPost, c.ResourceURL+"/notifications", "").Want(http.StatusNotFound)

	notify(t, s, c, 7, 8, 9)
	conn := u.dial(other, c)
	equal(t, "what was queued", indexesOf(conn.lists()), []uint64{7, 8})
	equal(t, "the rest", indexesOf(conn.lists()), []uint64{9})
	d := newDevice(t, u.subscribe(c.CallbackURL, nms.Subscription{}), conn.lists)
	d.expect("/", "/Inbox", u.deposit())
	conn.send(`{"connCheck":{"checkInterval":60}}`)
	equal(t, "the answer", string(conn.read()), `{"connAck":{"channelLifetime":3600}}`)
	conn.send(`hello`)
	conn.wantClose(websocket.StatusUnsupportedData)

	answer := u.Do(http.MethodPost, u.channels(), `<notificationChannel><channelType>WebSockets</channelType></notificationChannel>`, "Content-Type", "text/xml")
	inXML := decode[channel.Channel](t, answer.Want(http.StatusCreated).Body)
	notify(t, s, inXML, 1)
	equal(t, "format", oma.Sniff(u.dial(s, inXML).read()), oma.XML)
}

// The server offers a new lifetime, which starts only when the device answers.
func testSocketKeepAlive(t *testing.T, u user, s, _ *storetest.Store) {
	c := u.open(channel.Channel{Type: channel.WebSockets, Lifetime: new(uint32(5))})
	conn, start := u.dial(s, c), time.Now()
	equal(t, "the offer", string(conn.read()), `{"connCheck":{"checkInterval":3,"newChannelLifetime":5}}`)
	conn.send(`{"connAck":null}`)
	conn.wantClose(4404)
	if lasted := time.Since(start); lasted < 7*time.Second {
		t.Errorf("the channel lasted %v; want a new lifetime from the connAck", lasted)
	}
}

func testSocketTakeover(t *testing.T, u user, s, other *storetest.Store) {
	c := u.open(channel.Channel{Type: channel.WebSockets})
	conn := u.dial(s, c)
	for _, node := range []*storetest.Store{s, other} {
		older := conn
		conn = u.dial(node, c)
		older.wantClose(4409)
	}
	notify(t, s, c, 1)
	equal(t, "lists for the newest socket", indexesOf(conn.lists()), []uint64{1})
	u.Do(http.MethodDelete, c.ResourceURL, "").Want(http.StatusNoContent)
	conn.wantClose(4404)
}
