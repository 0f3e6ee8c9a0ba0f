package rest

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/codec/charset"
)

// Body returns the request body as a stream of at most limit bytes. Reading it
// fails with an [*Error] when the body is too long (413), too slow (408) or cut short (400).
func (c *Call) Body(limit int64) (io.Reader, error) {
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

// ReadAll returns the whole request body, which may be as large as a document.
func (c *Call) ReadAll() ([]byte, error) {
	body, err := c.Body(c.server.limits.MaxDocumentBytes)
	if err != nil {
		return nil, err
	}
	return c.readDocument(body)
}

// Read decodes the request body into doc, which must be a pointer.
func (c *Call) Read(doc oma.Document) error {
	data, err := c.ReadAll()
	if err != nil {
		return err
	}
	return c.Decode(data, doc)
}

// Decode is [Call.Read] for the body that [Call.ReadAll] returned.
func (c *Call) Decode(data []byte, doc oma.Document) error {
	return c.decode(c.Request.Header.Get("Content-Type"), data, doc)
}

// ReadOptional is [Call.Read] for a body that may be absent, whatever its Content-Type says.
func (c *Call) ReadOptional(doc oma.Document) error {
	data, err := c.ReadAll()
	if err != nil || len(bytes.TrimSpace(data)) == 0 {
		return err
	}
	return c.Decode(data, doc)
}

// ReadPart is [Call.Read] for a document that is one part of a multipart body.
// A form field's usual type, text/plain, says nothing, so the content decides.
func (c *Call) ReadPart(contentType string, part io.Reader, doc oma.Document) error {
	data, err := c.readDocument(part)
	if err != nil {
		return err
	}
	if mediaType, parameters, _ := strings.Cut(contentType, ";"); isUntyped(mediaType) {
		contentType = oma.Sniff(data).MediaType() + ";" + parameters
	}
	return c.decode(contentType, data, doc)
}

func isUntyped(mediaType string) bool {
	mediaType = strings.ToLower(strings.TrimSpace(mediaType))
	return mediaType == "text/plain" || mediaType == "application/octet-stream"
}

// ReadJSON decodes the body of a [PlainJSON] operation into the struct that
// target points to. An unknown member is refused, so that a misspelt one cannot be lost.
func (c *Call) ReadJSON(target any) error {
	data, err := c.ReadAll()
	if err != nil {
		return err
	}
	contentType := c.Request.Header.Get("Content-Type")
	format, label := oma.ParseContentType(contentType)
	if contentType != "" && format != oma.JSON {
		return unsupportedMedia(contentType, "application/json")
	}
	text, err := charset.Decode(data, label)
	if err != nil {
		return Invalid("body", err.Error())
	}
	if err := oma.CheckJSON(text); err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(target)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return Invalid(wrong.Field, "cannot be this JSON "+wrong.Value)
	} else if err != nil {
		return Invalid("body", strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}

func (c *Call) readDocument(r io.Reader) ([]byte, error) {
	limit := c.server.limits.MaxDocumentBytes
	data, err := io.ReadAll(heldReader{c, io.LimitReader(r, limit+1)})
	if int64(len(data)) > limit {
		return nil, bodyTooLarge(limit)
	}
	return data, err
}

func (c *Call) decode(contentType string, data []byte, doc oma.Document) error {
	format, label := oma.ParseContentType(contentType)
	if contentType == "" {
		format = oma.Sniff(data)
	} else if format == "" {
		return unsupportedMedia(contentType, "application/json or application/xml")
	}
	c.requestFormat = format
	if !c.formatFixed {
		c.format = format
	}
	return oma.Decode(format, data, label, doc)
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
