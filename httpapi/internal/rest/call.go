package rest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/auth/tokens"
)

// A Call is one request that the gate has admitted, and the means to answer it.
type Call struct {
	Request *http.Request
	Caller  tokens.Identity // zero under [ByAnyone]
	Actor   domain.Actor    // the caller, in the role that admitted them
	Box     domain.MCDataID // with acr:auth resolved; zero if the path names no box

	server        *Server
	op            *operation
	query         url.Values // the operation's own parameters
	posted        []byte
	held          load // its part of what is in flight
	writer        responseWriter
	format        oma.Format
	formatFixed   bool // by the caller, so that the format of the body does not count
	requestFormat oma.Format
}

type callKey struct{}

func callOf(ctx context.Context) *Call { return ctx.Value(callKey{}).(*Call) }

// Context ends when the caller goes away.
func (c *Call) Context() context.Context { return c.Request.Context() }

// Format is the format of the answer. Reading the request body can change it.
func (c *Call) Format() oma.Format { return cmp.Or(c.format, oma.JSON) }

// RequestFormat is the format of the document that was read, or "" before that.
func (c *Call) RequestFormat() oma.Format { return c.requestFormat }

// BaseURL is the absolute URL of the server's root, with no slash at the end.
func (c *Call) BaseURL() string {
	switch {
	case c.server.publicURL != "":
		return c.server.publicURL
	case c.Request.TLS != nil, c.Request.Header.Get("X-Forwarded-Proto") == "https":
		return "https://" + c.Request.Host
	}
	return "http://" + c.Request.Host
}

// Header is the header of the answer.
func (c *Call) Header() http.Header { return c.writer.Header() }

// Writer is for an answer that is no document: a stream, a page or a WebSocket.
// If the handler fails after writing to it, the connection is cut, so that the caller cannot take a part for the whole.
func (c *Call) Writer() http.ResponseWriter { return &c.writer }

// Reply answers with a document in the negotiated format.
// The result, as that of [Call.ReplyBytes], is for a [Stream] to return.
func (c *Call) Reply(status int, doc oma.Document) error {
	buf := buffers.Get().(*bytes.Buffer)
	defer recycle(buf)
	oma.EncodeTo(buf, c.Format(), doc)
	return c.ReplyBytes(status, c.Format().MediaType(), buf.Bytes())
}

func (c *Call) replyJSON(status int, body any) error {
	buf := buffers.Get().(*bytes.Buffer)
	defer recycle(buf)
	encoder := json.NewEncoder(buf)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(body); err != nil {
		return fmt.Errorf("encode the answer: %w", err)
	}
	return c.ReplyBytes(status, oma.JSON.MediaType(), buf.Bytes())
}

// ReplyBytes answers with a body that is ready.
func (c *Call) ReplyBytes(status int, contentType string, body []byte) error {
	header := c.Header()
	header.Set("Content-Type", contentType)
	header.Set("Content-Length", strconv.Itoa(len(body)))
	header.Set("Cache-Control", "no-store")
	c.writer.WriteHeader(status)
	_, _ = c.writer.Write(body) // a caller who has gone is no fault of the handler
	return nil
}

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func recycle(buf *bytes.Buffer) {
	const maxBatchSize = 256 << 10
	if buf.Cap() <= maxBatchSize {
		buf.Reset()
		buffers.Put(buf)
	}
}

// A responseWriter knows whether the answer has begun, and gives up on a caller who stops reading it.
type responseWriter struct {
	http.ResponseWriter
	stallTimeout time.Duration
	started      bool
	status       int // zero unless one was given
}

// Unwrap lets http.ResponseController flush and hijack.
func (w *responseWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *responseWriter) WriteHeader(status int) {
	w.started, w.status = true, status
	w.ResponseWriter.WriteHeader(status)
}

func (w *responseWriter) Write(p []byte) (written int, err error) {
	const (
		buffered = 2 << 10  // net/http holds this much without waiting
		piece    = 32 << 10 // a slow caller must take this much within each timeout
	)
	w.started = true
	if len(p) <= buffered {
		return w.ResponseWriter.Write(p)
	}
	// Setting a deadline fails only with no connection to time out.
	control := http.NewResponseController(w.ResponseWriter)
	for written < len(p) && err == nil {
		_ = control.SetWriteDeadline(time.Now().Add(w.stallTimeout))
		var n int
		n, err = w.ResponseWriter.Write(p[written:min(len(p), written+piece)])
		written += n
	}
	_ = control.SetWriteDeadline(time.Time{})
	return written, err
}
