package client

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/coder/websocket"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/oma"
)

// A Socket is an open WebSockets channel. After an error, close it and open another.
type Socket struct {
	conn   *websocket.Conn
	format oma.Format
}

// OpenSocket connects to the channelURL of a WebSockets channel (TS 24.282 §21.2.22).
func (c *Client) OpenSocket(ctx context.Context, channelURL string) (*Socket, error) {
	const handshakeTimeout = time.Minute
	handshake, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	options := &websocket.DialOptions{HTTPClient: c.http, Subprotocols: []string{channel.Subprotocol}}
	conn, response, err := websocket.Dial(handshake, resolve(c.channels, channelURL), options)
	if err == nil {
		conn.SetReadLimit(maxDocumentBytes)
		return &Socket{conn: conn, format: c.format}, nil
	}
	if response != nil && response.StatusCode != http.StatusSwitchingProtocols && response.Body != nil {
		return nil, fmt.Errorf("open a socket: %w", c.refusal(response))
	}
	return nil, fmt.Errorf("open a socket: %w", noAnswer(ctx, err))
}

// Receive waits for the next message, and answers it if it is the server's connCheck.
// If ctx ends meanwhile, so does the socket.
func (s *Socket) Receive(ctx context.Context) (channel.Message, error) {
	_, data, err := s.conn.Read(ctx)
	if err != nil {
		return channel.Message{}, noAnswer(ctx, err)
	}
	message, err := channel.DecodeMessage("", data, "")
	if err != nil {
		return message, fmt.Errorf("the message is not a list of notifications: %w", err)
	}
	if message.ConnCheck != nil {
		err = s.write(ctx, channel.ConnAck{})
	}
	return message, err
}

// Check sends a connCheck, which renews the channel. The connAck comes to [Socket.Receive],
// which may be waiting in another goroutine.
func (s *Socket) Check(ctx context.Context) error { return s.write(ctx, channel.ConnCheck{}) }

func (s *Socket) write(ctx context.Context, doc oma.Document) error {
	if err := s.conn.Write(ctx, websocket.MessageText, oma.Encode(s.format, doc)); err != nil {
		return noAnswer(ctx, err)
	}
	return nil
}

// Close drops the connection. The channel lives on, and queues notifications.
func (s *Socket) Close() error { return s.conn.CloseNow() }
