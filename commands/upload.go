package commands

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"

	"mcstore.example/mcstore/domain"
)

// Upload holds the bodies of one request until a deposit stores them. It is for one goroutine.
type Upload struct {
	service   *Service
	staged    []StagedBlob
	committed int
	inDoubt   bool
}

// NewUpload returns an empty Upload, which the caller must close after the deposit.
func (s *Service) NewUpload() *Upload { return &Upload{service: s} }

// Add reads one body to its end, in constant memory. An error of r comes back wrapped.
func (u *Upload) Add(ctx context.Context, r io.Reader) (domain.Body, error) {
	r = &cappedReader{r: r, limit: u.service.config.Limits.PayloadBytes}
	start, err := io.ReadAll(io.LimitReader(r, domain.MaxInlineBytes+1))
	if err != nil {
		return domain.Body{}, err
	}
	if len(start) <= domain.MaxInlineBytes {
		return domain.InlineBody(start), nil
	}
	staged, err := u.service.config.Blobs.Stage(ctx, io.MultiReader(bytes.NewReader(start), r))
	if err != nil {
		return domain.Body{}, err
	}
	u.staged = append(u.staged, staged)
	return staged.Body(), nil
}

// commit makes the bodies durable, which must come before the event that names them.
func (u *Upload) commit(ctx context.Context) error {
	for ; u.committed < len(u.staged); u.committed++ {
		if err := u.staged[u.committed].Commit(ctx); err != nil {
			return err
		}
	}
	return nil
}

// note takes in the outcome of a decision that names the bodies. Only success and refusal are certain.
func (u *Upload) note(err error) {
	refusal, refused := errors.AsType[*domain.Error](err)
	u.inDoubt = u.inDoubt || err != nil && (!refused || refusal.Kind == domain.Unavailable)
}

// Close discards whatever no deposit stored.
func (u *Upload) Close() {
	for _, staged := range u.staged {
		staged.Release(u.inDoubt)
	}
	u.staged, u.committed = nil, 0
}

type cappedReader struct {
	r           io.Reader
	read, limit int64
}

func (c *cappedReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	if c.read += int64(n); c.read > c.limit {
		return 0, domain.ErrTooLarge.About("payload").Because("a part has at most %d bytes", c.limit)
	}
	return n, err
}

// prepare only saves time later, so its failure fails no command.
func (s *Service) prepare(ctx context.Context, t Target, content domain.Content) {
	if s.config.Prepare == nil {
		return
	}
	var user string
	if t.Actor.Role == userRole {
		user = t.Actor.ID
	}
	if err := s.config.Prepare(ctx, t.Box, content, user); err != nil && ctx.Err() == nil {
		slog.WarnContext(ctx, "a long text was not indexed ahead, so other writes will wait for it", "box", t.Box, "request", t.Actor.Request, "error", err)
	}
}
