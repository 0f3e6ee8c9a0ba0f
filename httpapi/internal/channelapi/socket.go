package channelapi

import (
	"bufio"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/notify/channels"
)

const (
	socketPath = "/ws"
	// maxClientMessage is ample, as a client sends only connCheck and connAck.
	maxClientMessage = 4 << 10
	// writeTimeout is how long a device has to take a message, or to answer a ping.
	writeTimeout = time.Minute
	// closeTimeout is how long it has to answer the closing of the socket.
	closeTimeout = time.Second

	// The codes with which a socket is closed are 4000 and the status with which a poll would end.
	closeTokenExpired websocket.StatusCode = 4000 + http.StatusUnauthorized
	closeNoChannel    websocket.StatusCode = 4000 + http.StatusNotFound
	closeReplaced     websocket.StatusCode = 4000 + http.StatusConflict
)

// Notification Channel appendix I
func (a *api) registerSocket(g rest.Group) {
	rest.Handle(g, rest.Operation{
		ID: "openSocket", Method: http.MethodGet, Path: "/{channelId}" + socketPath, Access: rest.ByOwner, Waits: true,
		Summary: "Open a WebSocket for notifications",
		Description: "The channelURL of a WebSockets channel. Offer the subprotocol " + channel.Subprotocol +
			". Each message is a notificationList, a connCheck or a connAck, in the format in which the channel was created (TS 24.282 §21.2.22).",
	}, func(c *rest.Call, p *channelParams) (upgrade, error) {
		return upgrade{func() error { return a.openSocket(c, p) }}, nil
	})
}

type upgrade struct {
	Socket rest.Stream `status:"101"`
}

func (a *api) openSocket(c *rest.Call, p *channelParams) error {
	header := c.Request.Header
	switch {
	case !strings.EqualFold(header.Get("Upgrade"), "websocket"):
		return rest.Invalid("Upgrade", "this URL opens a WebSocket")
	case !strings.Contains(strings.ToLower(strings.Join(header.Values("Sec-WebSocket-Protocol"), ",")), channel.Subprotocol):
		return rest.Invalid("Sec-WebSocket-Protocol", "offer "+channel.Subprotocol)
	case !time.Now().Before(c.Caller.Expires):
		return errTokenExpired
	}
	receiver, err := a.hub.Receive(c.Context(), p.ref(c), channels.Socket, 0)
	if err != nil {
		return err
	}
	// A page cannot borrow a bearer token as it can a cookie, so the Origin header guards nothing here.
	conn, err := websocket.Accept(smallBuffers{c.Writer()}, c.Request, &websocket.AcceptOptions{Subprotocols: []string{channel.Subprotocol}, InsecureSkipVerify: true})
	if err != nil {
		receiver.Close()
		return nil //nolint:nilerr // Accept has answered
	}
	conn.SetReadLimit(maxClientMessage)
	format, _ := oma.ParseContentType(receiver.MediaType)
	s := socket{api: a, conn: conn, receiver: receiver, format: format, lifetime: receiver.Lifetime, tokenEnds: c.Caller.Expires}
	go s.serve() // which frees the request and its deep stack; the hub waits for the receiver
	return nil
}

// smallBuffers gives a socket, which is nearly always idle, less than the 8 KiB that net/http would leave with it.
type smallBuffers struct{ http.ResponseWriter }

func (w smallBuffers) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffers, err := http.NewResponseController(w.ResponseWriter).Hijack()
	if err == nil && buffers.Reader.Buffered() == 0 {
		buffers = bufio.NewReadWriter(bufio.NewReaderSize(conn, 128), bufio.NewWriterSize(conn, 1024))
	}
	return conn, buffers, err
}

// A socket is an open WebSocket. One goroutine delivers, and another answers the device.
type socket struct {
	*api
	conn      *websocket.Conn
	receiver  *channels.Receiver
	format    oma.Format
	lifetime  time.Duration
	tokenEnds time.Time
}

func (s *socket) serve() {
	defer s.receiver.Close()
	ctx, hangUp := context.WithCancel(context.Background())
	defer hangUp()
	// A device that has stopped reading must not hold up a node that is stopping.
	defer context.AfterFunc(s.hub.Draining(), func() { time.AfterFunc(closeTimeout, hangUp) })()
	var answering sync.WaitGroup
	answering.Go(func() {
		defer hangUp()
		s.answer(ctx)
	})
	if err := s.deliver(ctx); ctx.Err() == nil {
		code, reason := closeStatus(err)
		defer time.AfterFunc(closeTimeout, hangUp).Stop()
		_ = s.conn.Close(code, reason) // it is closed whether the device answers or not
	}
	hangUp()
	answering.Wait()
	_ = s.conn.CloseNow()
}

func closeStatus(err error) (websocket.StatusCode, string) {
	switch {
	case errors.Is(err, errTokenExpired):
		return closeTokenExpired, "the access token has expired"
	case errors.Is(err, channels.ErrNoChannel):
		return closeNoChannel, "the channel was deleted or has expired"
	case errors.Is(err, channels.ErrReplaced):
		return closeReplaced, "a newer socket has taken over the channel"
	case errors.Is(err, channels.ErrDraining):
		return websocket.StatusGoingAway, "this node is stopping; connect again"
	case errors.Is(err, errSilent):
		return websocket.StatusPolicyViolation, errSilent.Error()
	}
	slog.Warn("a socket could not be served", "error", err)
	return websocket.StatusTryAgainLater, "the server cannot reach its channels; connect again"
}

var errSilent = errors.New("the device does not take what it is sent")

// deliver returns why the socket must close. Half way through each lifetime it offers the device another.
func (s *socket) deliver(ctx context.Context) error {
	nextCheck := time.Now().Add(s.lifetime / 2)
	for {
		quiet := min(s.silence(), time.Until(nextCheck), time.Until(s.tokenEnds))
		notifications, err := s.receiver.Next(ctx, time.Now().Add(quiet))
		switch now := time.Now(); {
		case err != nil:
		case len(notifications) > 0:
			var list []byte
			if list, err = encodeList(s.format, notifications, nil); err == nil {
				err = s.write(ctx, list)
			}
		case now.Before(nextCheck) && now.Before(s.tokenEnds):
			err = s.ping(ctx)
		}
		switch now := time.Now(); {
		case err != nil:
			return err
		case !now.Before(s.tokenEnds):
			return errTokenExpired
		case !now.Before(nextCheck):
			if err := s.check(ctx); err != nil {
				return err
			}
			nextCheck = now.Add(s.lifetime / 2)
		}
	}
}

// check sends a connCheck, with the lifetime that the device may have changed since the last.
func (s *socket) check(ctx context.Context) error {
	current, err := s.hub.Get(ctx, s.receiver.Ref)
	if err != nil {
		return err
	}
	s.lifetime = current.Lifetime
	return s.write(ctx, oma.Encode(s.format, channel.ConnCheck{CheckInterval: *rest.Seconds(s.lifetime / 2), NewLifetime: *rest.Seconds(s.lifetime)}))
}

// answer reads until the socket closes. A connCheck or a connAck renews the channel.
func (s *socket) answer(ctx context.Context) {
	for {
		_, data, err := s.conn.Read(ctx)
		if err != nil {
			return
		}
		message, err := channel.DecodeMessage("", data, "")
		if err != nil || (message.ConnCheck == nil && message.ConnAck == nil) {
			_ = s.conn.Close(websocket.StatusUnsupportedData, "send only connCheck and connAck")
			return
		}
		renewed, err := s.hub.Renew(ctx, s.receiver.Ref)
		if err != nil {
			s.hub.Wake(s.receiver.ID) // the other goroutine finds the cause, and closes the socket with it
		} else if message.ConnCheck != nil && s.write(ctx, oma.Encode(s.format, channel.ConnAck{Lifetime: *rest.Seconds(renewed.Lifetime)})) != nil {
			return
		}
	}
}

func (s *socket) write(ctx context.Context, message []byte) error {
	return inTime(ctx, func(ctx context.Context) error { return s.conn.Write(ctx, websocket.MessageText, message) })
}

// ping keeps proxies from closing a quiet socket. It also finds a dead one before a notification is lost to it.
func (s *socket) ping(ctx context.Context) error { return inTime(ctx, s.conn.Ping) }

func inTime(ctx context.Context, send func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	if send(ctx) != nil {
		return errSilent
	}
	return nil
}
