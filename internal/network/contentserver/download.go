package contentserver

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"mcstore.example/mcstore/internal/network/egress"
)

// download is one request, and the limits on reading its answer.
type download struct {
	config Config
	caller context.Context
	ctx    context.Context
	cancel func()
	stall  *time.Timer // runs only while waiting for the server

	response *http.Response
	content  io.Reader
	size     int64
	read     int64
	err      error
}

func newDownload(caller context.Context, config Config) *download {
	timed, stop := context.WithTimeoutCause(caller, config.Timeout, fmt.Errorf("not done within %v", config.Timeout))
	ctx, abort := context.WithCancelCause(timed)
	return &download{
		config: config, caller: caller, ctx: ctx, cancel: stop,
		stall: time.AfterFunc(config.StallTimeout, func() { abort(fmt.Errorf("silent for %v", config.StallTimeout)) }),
	}
}

func (d *download) accept() error {
	if err := statusError(d.response.StatusCode); err != nil {
		return err
	}
	switch coding := strings.ToLower(strings.Join(d.response.Header.Values("Content-Encoding"), ",")); coding {
	case "", "identity":
		d.content, d.size = d.response.Body, d.response.ContentLength
	case "gzip", "x-gzip":
		// Sent though not asked for. The size limit counts what it unpacks to.
		d.content, d.size = &gunzip{packed: d.response.Body}, UnknownSize
	default:
		return fmt.Errorf("%w: content coding %.40q", ErrBadAnswer, coding)
	}
	return nil
}

func (d *download) Read(p []byte) (int, error) {
	if d.err != nil {
		return 0, d.err
	}
	d.stall.Reset(d.config.StallTimeout)
	n, err := d.content.Read(p)
	d.stall.Stop()
	d.read += int64(n)
	switch {
	case d.read > d.config.MaxSize:
		n, d.err = 0, d.tooLarge()
	case err == nil || err == io.EOF:
		d.err = err
	default:
		d.err = d.failure(err)
	}
	return n, d.err
}

func (d *download) Close() (err error) {
	d.stall.Stop()
	if d.response != nil {
		err = d.response.Body.Close()
	}
	d.cancel()
	return err
}

func (d *download) tooLarge() error {
	return fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, d.config.MaxSize)
}

func (d *download) failure(err error) error {
	switch {
	case d.caller.Err() != nil:
		return d.caller.Err()
	case d.ctx.Err() != nil:
		return fmt.Errorf("%w: %w", ErrUnavailable, context.Cause(d.ctx))
	case errors.Is(err, ErrNotAllowed):
		return fmt.Errorf("the content server redirected: %w", err)
	case errors.Is(err, egress.ErrTooManyRedirects), errors.Is(err, gzip.ErrHeader):
		return fmt.Errorf("%w: %w", ErrBadAnswer, err)
	default:
		// As text, so that a dropped connection's io.EOF cannot pass for the end of the file.
		return fmt.Errorf("%w: %s", ErrUnavailable, err.Error())
	}
}

// gunzip waits for the first Read, so that its header is read under the time limits.
type gunzip struct {
	packed   io.Reader
	unpacked *gzip.Reader
}

func (g *gunzip) Read(p []byte) (n int, err error) {
	if g.unpacked == nil {
		if g.unpacked, err = gzip.NewReader(g.packed); errors.Is(err, io.EOF) {
			return 0, io.ErrUnexpectedEOF
		} else if err != nil {
			return 0, err
		}
	}
	return g.unpacked.Read(p)
}
