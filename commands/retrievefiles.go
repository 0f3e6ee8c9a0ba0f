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

// RetrieveFiles fetches an object's linked files into the box (TS 24.282 §21.2.24).
// Files that are there already are no error. What could be fetched is kept even on an error.
func (s *Service) RetrieveFiles(ctx context.Context, t Target, id domain.ObjectID) error {
	for {
		if err := s.retrieveFilesOnce(ctx, t, id); !errors.Is(err, domain.ErrStale) {
			return err
		}
	}
}

func (s *Service) retrieveFilesOnce(ctx context.Context, t Target, id domain.ObjectID) error {
	content, from, err := s.config.ReadModel.Content(ctx, t.Box, id)
	if err != nil {
		return err
	}
	upload := s.NewUpload()
	defer upload.Close()
	fetched := s.fetchFiles(ctx, t, upload, content)
	if fetched.files == 0 {
		if fetched.err == nil && slices.ContainsFunc(content.Payload.Parts, func(p domain.Part) bool { return !p.Stored() }) {
			return domain.ErrForeignLink.About("payloadPart href")
		}
		return fetched.err
	}
	if err := upload.commit(ctx); err != nil {
		return err
	}
	err = s.run(ctx, t, domain.Needs{Objects: []domain.ObjectID{id}}, func(box *domain.Box, _ time.Time) ([]domain.Event, error) {
		return box.StoreFiles(id, from, fetched.content, fetched.err != nil)
	})
	upload.note(err)
	return cmp.Or(err, fetched.err)
}

type fetched struct {
	content domain.Content
	files   int
	err     error // why a file is missing; one that may pass comes before one that will not
}

// fetchFiles adds to an upload the files that are only linked and lie on an allowed content server.
func (s *Service) fetchFiles(ctx context.Context, t Target, upload *Upload, content domain.Content) fetched {
	result := fetched{content: content}
	for i, part := range content.Payload.Parts {
		if part.Stored() || !s.config.ContentServers.Allows(part.Link) {
			continue
		}
		part, err := s.fetchFile(ctx, upload, part)
		if err == nil {
			result.content, result.files = result.content.WithPart(i, part), result.files+1
			continue
		}
		slog.WarnContext(ctx, "a linked file was not fetched", "box", t.Box, "request", t.Actor.Request, "error", err)
		if result.err = err; unavailable(err) != nil {
			break // the other links would only wait for the same server
		}
	}
	return result
}

func (s *Service) fetchFile(ctx context.Context, upload *Upload, part domain.Part) (domain.Part, error) {
	file, err := s.config.ContentServers.Fetch(ctx, part.Link)
	if err != nil {
		return part, err
	}
	defer file.Body.Close()
	body, err := upload.Add(ctx, file.Body)
	return part.Fetched(body, file.ContentType, file.Name), err
}
