package commands

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"mcstore.example/mcstore/domain"
)

// ErrFileGone, beside domain.ErrFileRefused, says that the content server no longer has the file.
var ErrFileGone = errors.New("the file is gone")

// RetrieveFiles fetches an object's linked files into the box (TS 24.282 §21.2.24).
// Files that are there already are no error. What could be fetched is kept even on an error.
func (s *Service) RetrieveFiles(ctx context.Context, t Target, id domain.ObjectID) error {
	return s.retrieve(ctx, t, id, retrieval{s.config.ReadModel.Content, (*domain.Box).StoreFiles})
}

// retrieval is where a user's request and the store's own retry differ.
type retrieval struct {
	content func(ctx context.Context, box domain.MCDataID, id domain.ObjectID) (domain.Content, uint64, error)
	store   func(box *domain.Box, id domain.ObjectID, from uint64, content domain.Content, fetch bool) ([]domain.Event, error)
}

func (s *Service) retrieve(ctx context.Context, t Target, id domain.ObjectID, how retrieval) error {
	for {
		if err := s.retrieveOnce(ctx, t, id, how); !errors.Is(err, domain.ErrStale) {
			return err
		}
	}
}

func (s *Service) retrieveOnce(ctx context.Context, t Target, id domain.ObjectID, how retrieval) error {
	content, from, err := how.content(ctx, t.Box, id)
	if err != nil || !slices.ContainsFunc(content.Payload.Parts, func(p domain.Part) bool { return !p.Stored() }) {
		return err
	}
	deposit := Target{Box: t.Box}
	if deposit.Actor, err = s.depositorOf(ctx, t, from); err != nil {
		return err
	}
	deposit.Actor.Request = t.Actor.Request // for the log
	upload := s.NewUpload()
	defer upload.Close()
	fetched := s.fetchFiles(ctx, deposit, upload, content)
	if fetched.files == 0 {
		return cmp.Or[error](fetched.err, domain.ErrForeignLink.About(linkPart))
	}
	if err := upload.commit(ctx); err != nil {
		return err
	}
	s.prepare(ctx, t, fetched.content)
	err = s.run(ctx, t, domain.Needs{Objects: []domain.ObjectID{id}}, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
		return how.store(box, id, from, fetched.content, fetched.err != nil)
	})
	upload.note(err)
	return cmp.Or(err, fetched.err)
}

type fetched struct {
	content domain.Content
	files   int
	err     error // why a file is missing; an outage comes before a refusal, and that before ErrFileGone
}

// fetchFiles adds to an upload the files that are only linked and lie on an allowed content server.
// The actor is the one who supplied the links.
func (s *Service) fetchFiles(ctx context.Context, t Target, upload *Upload, content domain.Content) fetched {
	result := fetched{content: content}
	for i, part := range content.Payload.Parts {
		if part.Stored() || !s.config.ContentServers.Allows(part.Link) {
			continue
		}
		part, err := s.fetchFile(ctx, t, upload, part)
		if err == nil {
			result.content, result.files = result.content.WithPart(i, part), result.files+1
			continue
		}
		slog.WarnContext(ctx, "a linked file was not fetched", "box", t.Box, "request", t.Actor.Request, "error", err)
		if result.err == nil || !errors.Is(err, ErrFileGone) {
			result.err = err
		}
		if unavailable(err) != nil {
			break // the other links would only wait for the same server
		}
	}
	return result
}

func (s *Service) fetchFile(ctx context.Context, t Target, upload *Upload, part domain.Part) (domain.Part, error) {
	file, err := s.download(ctx, t, part.Link)
	if err != nil {
		return part, err
	}
	defer file.Body.Close()
	body, err := upload.Add(ctx, file.Body)
	return part.Fetched(body, file.ContentType, file.Name), err
}
