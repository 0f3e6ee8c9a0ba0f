package app

import (
	"context"
	"errors"
	"fmt"
	"io"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/network/contentserver"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/collector"
	"mcstore.example/mcstore/internal/storage/vault"
	"mcstore.example/mcstore/projections/mailbox"
)

// readModel and holdings are the mailbox as commands see it.
type (
	readModel struct {
		*mailbox.Reader
		*mailbox.Jobs
	}
	holdings struct {
		*mailbox.Holdings
		*mailbox.Jobs
	}
)

// vaultBlobs is the vault as commands see it.
type vaultBlobs struct {
	vault     *vault.Vault
	collector *collector.Collector
}

func (v vaultBlobs) Stage(ctx context.Context, r io.Reader) (commands.StagedBlob, error) {
	staged, err := v.vault.Stage(ctx, r)
	if err != nil {
		return nil, blobFailure(err)
	}
	return &stagedBlob{staged: staged, collector: v.collector}, nil
}

// stagedBlob is pinned from before its commit until its event is visible, so that no collector takes it for an orphan.
type stagedBlob struct {
	staged    *vault.Staged
	collector *collector.Collector
	pin       collector.Pin // zero before the commit
}

func (s *stagedBlob) Body() domain.Body {
	return domain.Body{Size: s.staged.Size, SHA256: s.staged.SHA256, Blob: s.staged.Name}
}

func (s *stagedBlob) Commit(ctx context.Context) (err error) {
	if s.pin == 0 {
		if s.pin, err = s.collector.Pin(ctx, s.staged.Name); err != nil {
			return err
		}
	}
	return blobFailure(s.staged.Commit(ctx))
}

func (s *stagedBlob) Release(inDoubt bool) {
	s.staged.Discard()
	switch {
	case s.pin == 0:
	case inDoubt:
		s.collector.Abandon(s.pin)
	default:
		s.collector.Release(s.pin)
	}
}

func blobFailure(err error) error {
	if kept, ok := errors.AsType[*blobs.VersionsKeptError](err); ok {
		const reason = "the removal is recorded but not finished, as the S3 bucket keeps old versions that the store cannot remove: %s; the store then finishes it"
		return fmt.Errorf("%w: %w", domain.ErrUnavailable.Because(reason, kept.Advice), err)
	}
	if errors.Is(err, blobs.ErrUnavailable) {
		return fmt.Errorf("%w: %w", domain.ErrUnavailable, err)
	}
	return err
}

// contentServers is the content server client as commands see it.
type contentServers struct{ *contentserver.Client }

func (c contentServers) Fetch(ctx context.Context, link string) (commands.File, error) {
	file, err := c.Client.Fetch(ctx, link)
	if err != nil {
		return commands.File{}, fetchFailure(err)
	}
	return commands.File{Body: fetchedBody{file.Body}, ContentType: file.ContentType, Name: file.FileName}, nil
}

func (c contentServers) FetchFor(ctx context.Context, user domain.MCDataID, link string) (commands.File, error) {
	return c.Fetch(contentserver.OnBehalfOf(ctx, user), link)
}

type fetchedBody struct{ io.ReadCloser }

func (b fetchedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fetchFailure(err)
	}
	return n, err
}

// fetchFailure shows the caller the kind of failure, and keeps the details for the log.
func fetchFailure(err error) error {
	const part = "payloadPart href"
	refusal := domain.ErrUnavailable.About(part).Because("the content server is unavailable; try again")
	if contentserver.Permanent(err) {
		refusal = domain.ErrFileRefused.About(part)
	}
	for _, cause := range []error{contentserver.ErrGone, contentserver.ErrForbidden, contentserver.ErrNotAllowed, contentserver.ErrTooLarge} {
		if errors.Is(err, cause) {
			refusal = refusal.Because("%v", cause)
		}
	}
	if errors.Is(err, contentserver.ErrGone) {
		return fmt.Errorf("%w: %w: %w", refusal, commands.ErrFileGone, err)
	}
	return fmt.Errorf("%w: %w", refusal, err)
}
