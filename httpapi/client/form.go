package client

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strings"
	"sync"
	"unicode"

	"mcstore.example/mcstore/httpapi/oma"
)

// A form is a multipart/form-data body, as framing and the caller's readers in turn.
// Unlike a multipart.Writer it needs no goroutine, knows its length, and can be read again.
type form struct {
	boundary string
	pieces   []io.Reader

	// The transport may go on reading a body after the answer has come.
	mu      sync.Mutex
	reading *formBody // the one body that may still touch the pieces
}

// A partError is a failure to read what the caller gave, which no retry mends.
type partError struct{ error }

func (e partError) Unwrap() error { return e.error }

func newForm(format oma.Format, root oma.Document) *form {
	f := &form{boundary: rand.Text()}
	f.text("--" + f.boundary + "\r\nContent-Disposition: form-data; name=\"root-fields\"\r\nContent-Type: " + format.MediaType() + "\r\n\r\n")
	f.pieces = append(f.pieces, bytes.NewReader(oma.Encode(format, root)))
	return f
}

func (f *form) text(s string) { f.pieces = append(f.pieces, strings.NewReader(s)) }

// attach adds the attachments part of one object.
func (f *form) attach(parts []Part) error {
	const attachments = `form-data; name="attachments"`
	f.text("\r\n--" + f.boundary + "\r\n")
	switch len(parts) {
	case 0:
		f.text("Content-Disposition: " + attachments + "\r\n\r\n")
		return nil
	case 1:
		return f.add(parts[0], attachments)
	}
	inner := rand.Text()
	f.text("Content-Disposition: " + attachments + "\r\nContent-Type: multipart/mixed; boundary=" + inner + "\r\n\r\n")
	for _, part := range parts {
		f.text("--" + inner + "\r\n")
		disposition := "inline"
		if part.FileName != "" {
			disposition = "attachment"
		}
		if err := f.add(part, disposition); err != nil {
			return err
		}
		f.text("\r\n")
	}
	f.text("--" + inner + "--\r\n")
	return nil
}

func (f *form) add(part Part, disposition string) error {
	if strings.ContainsFunc(part.ContentType+part.ContentID, unicode.IsControl) {
		return fmt.Errorf("%w: the ContentType %q or the ContentID %q of a part has a control character", ErrInvalid, part.ContentType, part.ContentID)
	}
	if part.FileName != "" {
		disposition += strings.TrimPrefix(mime.FormatMediaType("x", map[string]string{"filename": part.FileName}), "x")
	}
	header := "Content-Disposition: " + disposition + "\r\nContent-Type: " + cmp.Or(part.ContentType, "application/octet-stream") + "\r\n"
	if part.ContentID != "" {
		header += "Content-ID: <" + part.ContentID + ">\r\n"
	}
	f.text(header + "\r\n")
	if part.Body != nil {
		f.pieces = append(f.pieces, part.Body)
	}
	return nil
}

// setBody ends the form and makes it the body of r. Once release returns, nothing reads a part that can seek.
func (f *form) setBody(r *http.Request) (release func(), err error) {
	f.text("\r\n--" + f.boundary + "--\r\n")
	r.Header.Set("Content-Type", "multipart/form-data; boundary="+f.boundary)
	starts, length, seekable := f.measure()
	if !seekable {
		r.Body = f.open()
		return func() {}, nil // a read of a pipe may never return, so it is not waited for
	}
	r.ContentLength = length
	r.GetBody = func() (io.ReadCloser, error) {
		f.mu.Lock()
		defer f.mu.Unlock()
		for i, piece := range f.pieces {
			if _, err := piece.(io.Seeker).Seek(starts[i], io.SeekStart); err != nil {
				return nil, partError{fmt.Errorf("rewind a part: %w", err)}
			}
		}
		return f.open(), nil
	}
	r.Body, err = r.GetBody()
	return func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.reading = nil
	}, err
}

// measure finds where each piece starts, and how much they hold together.
func (f *form) measure() (starts []int64, length int64, seekable bool) {
	for _, piece := range f.pieces {
		seeker, ok := piece.(io.Seeker)
		if !ok {
			return nil, 0, false
		}
		start, err := seeker.Seek(0, io.SeekCurrent)
		if err != nil {
			return nil, 0, false
		}
		end, err := seeker.Seek(0, io.SeekEnd)
		if _, back := seeker.Seek(start, io.SeekStart); err != nil || back != nil {
			return nil, 0, false
		}
		starts, length = append(starts, start), length+end-start
	}
	return starts, length, true
}

func (f *form) open() io.ReadCloser {
	f.reading = &formBody{form: f, rest: io.MultiReader(f.pieces...)}
	return io.NopCloser(f.reading)
}

type formBody struct {
	form *form
	rest io.Reader
}

func (b *formBody) Read(p []byte) (int, error) {
	b.form.mu.Lock()
	defer b.form.mu.Unlock()
	if b.form.reading != b {
		return 0, http.ErrBodyReadAfterClose
	}
	n, err := b.rest.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = partError{fmt.Errorf("read a part: %w", err)}
	}
	return n, err
}
