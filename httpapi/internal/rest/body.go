package rest

import (
	"errors"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"
)

// body returns the request body as a stream of at most limit bytes. Reading it
// fails with an [*Error] when the body is too long (413), too slow (408) or cut short (400).
func (c *Call) body(limit int64) (io.Reader, error) {
	if coding := c.Request.Header.Get("Content-Encoding"); coding != "" && !strings.EqualFold(coding, "identity") {
		return nil, unsupportedMedia("Content-Encoding "+coding, "an uncompressed body")
	}
	if c.Request.ContentLength > limit {
		return nil, bodyTooLarge(limit)
	}
	if c.Request.ContentLength == 0 {
		return http.NoBody, nil
	}
	return &pacedBody{call: c, limit: limit, allowance: c.server.limits.StallTimeout}, nil
}

// readAll returns the whole request body, which may be as large as a document.
func (c *Call) readAll() ([]byte, error) {
	body, err := c.body(c.server.limits.MaxDocumentBytes)
	if err != nil {
		return nil, err
	}
	return c.readDocument(body)
}

func (c *Call) readDocument(r io.Reader) ([]byte, error) {
	limit := c.server.limits.MaxDocumentBytes
	data, err := io.ReadAll(heldReader{c, io.LimitReader(r, limit+1)})
	if int64(len(data)) > limit {
		return nil, bodyTooLarge(limit)
	}
	return data, err
}

// A pacedBody ends an upload that stalls or trickles. The sender has an
// allowance of time, which waiting for bytes uses up and their arrival refills.
// Time that the server itself takes is not counted.
type pacedBody struct {
	call        *Call
	limit, read int64
	allowance   time.Duration
	err         error
}

func (b *pacedBody) Read(p []byte) (int, error) {
	if b.err != nil {
		return 0, b.err
	}
	limits, start := b.call.server.limits, time.Now()
	b.call.setReadDeadline(start.Add(b.allowance))
	n, err := b.call.Request.Body.Read(p)
	b.read += int64(n)
	earned := time.Duration(n) * time.Second / time.Duration(limits.MinUploadRate)
	b.allowance = min(b.allowance-time.Since(start)+earned, limits.StallTimeout)
	switch {
	case b.read > b.limit:
		n, b.err = 0, bodyTooLarge(b.limit)
	case err == nil:
	case err == io.EOF:
		b.call.setReadDeadline(time.Time{})
		b.err = io.EOF
	case errors.Is(err, os.ErrDeadlineExceeded):
		b.err = NewError(http.StatusRequestTimeout, "POL0001", "The body arrived more slowly than %1 bytes a second, or paused for %2",
			strconv.Itoa(limits.MinUploadRate), limits.StallTimeout.String())
	default:
		b.err = Invalid("body", "was cut short after "+strconv.FormatInt(b.read, 10)+" bytes")
	}
	return n, b.err
}

func (c *Call) setReadDeadline(t time.Time) {
	_ = http.NewResponseController(c.writer.ResponseWriter).SetReadDeadline(t) // fails only with no connection to time out
}

func bodyTooLarge(limit int64) *Error {
	return NewError(http.StatusRequestEntityTooLarge, "POL2004", "The body is larger than the limit of %1 bytes", strconv.FormatInt(limit, 10))
}

func unsupportedMedia(got, want string) *Error {
	return NewError(http.StatusUnsupportedMediaType, "POL2007", "Media type not supported: %1. Send %2", got, want)
}
