package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strconv"
	"strings"
)

// A Content is a payload or a part on its way from the server. If the connection breaks, Read
// asks for the rest, provided that the server can show that the content is the same. Close it.
type Content struct {
	Type string
	// FileName is the server's suggestion, or "". It is not safe to use as a path.
	FileName string
	// Size is the number of bytes that Read gives, or -1 if the server did not say.
	Size int64

	client  *Client
	request *http.Request
	body    io.ReadCloser
	broken  error // what ended body
	etag    string
	next    int64 // the offset of the next byte
	end     int64 // the offset after the last byte wanted, or -1
	breaks  int   // since the last byte came
}

// Download opens a payloadURL, or the href of a part. These may point outside the store.
func (c *Client) Download(ctx context.Context, link string) (*Content, error) {
	return c.DownloadRange(ctx, link, 0, -1)
}

// DownloadRange is Download for length bytes from offset. A negative length is all the rest.
func (c *Client) DownloadRange(ctx context.Context, link string, offset, length int64) (*Content, error) {
	if offset < 0 || length == 0 {
		return nil, fmt.Errorf("%w: a range of %d bytes from %d", ErrInvalid, length, offset)
	}
	r, err := http.NewRequestWithContext(ctx, http.MethodGet, resolve(c.box+"/", link), nil)
	if err != nil {
		return nil, err
	}
	r.Header.Set("Accept-Encoding", "identity") // offsets count stored bytes
	d := &Content{client: c, request: r, next: offset, end: -1}
	if length > 0 {
		d.end = offset + length
	}
	header, size, err := d.open()
	if err != nil {
		return nil, err
	}
	d.Type, d.Size, d.etag = header.Get("Content-Type"), size, header.Get("ETag")
	if _, parameters, err := mime.ParseMediaType(header.Get("Content-Disposition")); err == nil {
		d.FileName = parameters["filename"]
	}
	return d, nil
}

// open requests the bytes from d.next on, and returns how many there are.
func (d *Content) open() (header http.Header, size int64, err error) {
	r := d.request.Clone(d.request.Context())
	if wanted := "bytes=" + strconv.FormatInt(d.next, 10) + "-"; d.end >= 0 {
		r.Header.Set("Range", wanted+strconv.FormatInt(d.end-1, 10))
	} else if d.next > 0 {
		r.Header.Set("Range", wanted)
	}
	err = d.client.exchange(r, true, func(response *http.Response) error {
		header = response.Header
		if size, err = d.position(response); err != nil {
			return errors.Join(err, response.Body.Close())
		}
		d.body = response.Body
		return nil
	})
	return header, size, err
}

// position brings the body of a response to d.next, even if the server ignored the range.
func (d *Content) position(response *http.Response) (size int64, err error) {
	size = response.ContentLength
	switch sent := response.Header.Get("Content-Range"); {
	case d.etag != "" && response.Header.Get("ETag") != d.etag:
		return 0, errors.New("the content changed during the download")
	case response.StatusCode != http.StatusPartialContent:
		if _, err := io.CopyN(io.Discard, response.Body, d.next); errors.Is(err, io.EOF) {
			return 0, &Error{Status: http.StatusRequestedRangeNotSatisfiable}
		} else if err != nil {
			return 0, noAnswer(d.request.Context(), err)
		}
		size = max(size-d.next, -1)
	case !strings.HasPrefix(sent, "bytes "+strconv.FormatInt(d.next, 10)+"-"):
		return 0, fmt.Errorf("the server sent the range %q instead of one from %d", sent, d.next)
	}
	if d.end >= 0 {
		size = min(size, d.end-d.next)
	}
	return size, nil
}

// Read implements [io.Reader]. It returns [io.EOF] only after the last byte.
func (d *Content) Read(p []byte) (int, error) {
	if d.end >= 0 {
		if d.next == d.end {
			return 0, io.EOF
		}
		p = p[:min(int64(len(p)), d.end-d.next)]
	}
	for {
		if d.broken == nil {
			var n int
			n, d.broken = d.body.Read(p)
			if d.next += int64(n); n > 0 || d.broken == nil {
				d.breaks = 0
				return n, nil
			}
		}
		if errors.Is(d.broken, io.EOF) {
			return 0, io.EOF
		}
		err := noAnswer(d.request.Context(), d.broken)
		if d.breaks++; !errors.Is(err, ErrUnavailable) || d.breaks >= d.client.attempts || !strings.HasPrefix(d.etag, `"`) {
			return 0, err
		}
		_ = d.body.Close()
		if _, _, err := d.open(); err != nil {
			return 0, err
		}
		d.broken = nil
	}
}

// Close ends the download.
func (d *Content) Close() error {
	d.breaks, d.broken = d.client.attempts, http.ErrBodyReadAfterClose
	return d.body.Close()
}
