// Package contentserver fetches files from MCData content servers
// (TS 24.282 §6.7), within limits of origin, size and time.
package contentserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strings"
	"time"

	"mcstore.example/mcstore/internal/network/egress"
)

// Limits for a Config that sets none.
const (
	DefaultMaxSize      = 4 << 30
	DefaultTimeout      = 30 * time.Minute
	DefaultStallTimeout = 30 * time.Second
)

// UnknownSize is the size of a file whose server does not state it.
const UnknownSize = -1

// Config sets up a Client. A zero limit means its default.
type Config struct {
	Egress egress.Config
	// MaxSize is the largest file, in bytes.
	MaxSize int64
	// Timeout bounds a whole fetch, to its last byte.
	Timeout time.Duration
	// StallTimeout bounds each wait for the server.
	StallTimeout time.Duration
	// RefuseUserLinks tells callers to follow only the links that a server deposited.
	RefuseUserLinks bool
}

// Client talks to the allowed content servers. It is safe for concurrent use.
type Client struct {
	config Config
	http   *http.Client
}

// File is a download in progress.
type File struct {
	// Body must be closed. Its errors are of the same kinds as Fetch's, and the
	// file is whole only when it returns io.EOF.
	Body io.ReadCloser
	// ContentType is a valid media type; application/octet-stream if none came.
	ContentType string
	// FileName is UTF-8 with no folder or control character. It may be empty.
	FileName string
	// Size is what the server stated, or UnknownSize.
	Size int64
}

// New checks the configuration and connects to nothing.
func New(config Config) (*Client, error) {
	if config.MaxSize < 0 || config.Timeout < 0 || config.StallTimeout < 0 {
		return nil, errors.New("content server: size and time limits cannot be negative")
	}
	config.MaxSize = cmp.Or(config.MaxSize, DefaultMaxSize)
	config.Timeout = cmp.Or(config.Timeout, DefaultTimeout)
	config.StallTimeout = cmp.Or(config.StallTimeout, DefaultStallTimeout)
	client, err := egress.NewClient(config.Egress)
	if err != nil {
		return nil, fmt.Errorf("content server: %w", err)
	}
	return &Client{config, client}, nil
}

// Close drops the idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Allows reports whether a URL points into a content server (TS 24.282 §21.2.24.2).
func (c *Client) Allows(link string) bool { return c.config.Egress.Origins.Allows(link) }

// RefusesUserLinks reports Config.RefuseUserLinks. Only the caller knows where a link came from.
func (c *Client) RefusesUserLinks() bool { return c.config.RefuseUserLinks }

// Fetch starts to download a file (TS 24.282 §6.7.2). Ask Permanent whether to
// try again after an error.
func (c *Client) Fetch(ctx context.Context, link string) (File, error) {
	d, err := c.start(ctx, http.MethodGet, link)
	if err != nil {
		return File{}, err
	}
	if d.size > c.config.MaxSize {
		return File{}, errors.Join(d.tooLarge(), d.Close())
	}
	header := d.response.Header
	return File{
		Body:        d,
		ContentType: contentType(header.Get("Content-Type")),
		FileName:    fileName(header.Get("Content-Disposition"), link),
		Size:        d.size,
	}, nil
}

// Check asks whether a file is available (TS 24.282 §6.7.3), and returns its
// size or UnknownSize. It does not apply MaxSize.
func (c *Client) Check(ctx context.Context, link string) (int64, error) {
	d, err := c.start(ctx, http.MethodHead, link)
	if err != nil {
		return 0, err
	}
	return d.size, d.Close()
}

// start sends a request and accepts only an answer that is the whole file.
func (c *Client) start(ctx context.Context, method, link string) (*download, error) {
	if !c.Allows(link) {
		return nil, ErrNotAllowed
	}
	d := newDownload(ctx, c.config)
	request, err := http.NewRequestWithContext(d.ctx, method, link, nil)
	if err == nil {
		request.Header.Set("Accept-Encoding", "identity")
		assertIdentity(request)
		d.response, err = c.http.Do(request) //nolint:bodyclose // d.Close closes it
		d.stall.Stop()
	}
	if failed := new(url.Error); errors.As(err, &failed) {
		err = failed.Err // without the URL, which may hold a token
	}
	if err != nil {
		err = d.failure(err)
	} else {
		err = d.accept()
	}
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func contentType(header string) string {
	mediaType, parameters, _ := mime.ParseMediaType(header) // bad parameters still leave the type
	if !strings.Contains(mediaType, "/") {
		return "application/octet-stream"
	}
	return cmp.Or(mime.FormatMediaType(mediaType, parameters), mediaType)
}
