package blobs

import (
	"context"
	"fmt"
	"io"
)

// fill copies a caller's reader into the store, and tells whose fault a failure is.
func fill(ctx context.Context, w io.Writer, r io.Reader) error {
	src := &source{ctx: ctx, r: r}
	_, err := io.Copy(w, src)
	if src.err != nil {
		return fmt.Errorf("read the bytes to store: %w", src.err)
	}
	return unavailable(err)
}

// source remembers why a caller's reader stopped short.
type source struct {
	ctx context.Context
	r   io.Reader
	err error
}

func (s *source) Read(p []byte) (int, error) {
	if s.err = s.ctx.Err(); s.err != nil {
		return 0, s.err
	}
	n, err := s.r.Read(p)
	if err != io.EOF {
		s.err = err
	}
	return n, err
}

// body is a blob being read. A failure part of the way through is an outage.
type body struct {
	io.Closer
	ctx context.Context
	r   io.Reader
}

func newBody(ctx context.Context, r io.ReadCloser, length int64) io.ReadCloser {
	if length == ToEnd {
		return body{r, ctx, r}
	}
	return body{r, ctx, io.LimitReader(r, length)}
}

func (b body) Read(p []byte) (int, error) {
	n, err := b.r.Read(p)
	switch {
	case err == nil || err == io.EOF:
		return n, err
	case b.ctx.Err() != nil:
		return n, b.ctx.Err()
	default:
		return n, unavailable(err)
	}
}
