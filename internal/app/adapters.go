package app

import (
	"context"
	"errors"
	"fmt"
	"io"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/blobs"
	"mcstore.example/mcstore/internal/contentserver"
	"mcstore.example/mcstore/internal/vault"
)

// vaultBlobs is the vault as commands see it.
type vaultBlobs struct{ vault *vault.Vault }

func (v vaultBlobs) Stage(ctx context.Context, r io.Reader) (commands.StagedBlob, error) {
	staged, err := v.vault.Stage(ctx, r)
	if err != nil {
		return nil, blobFailure(err)
	}
	return stagedBlob{staged}, nil
}

type stagedBlob struct{ staged *vault.Staged }

func (s stagedBlob) Body() domain.Body {
	return domain.Body{Size: s.staged.Size, SHA256: s.staged.SHA256, Blob: s.staged.Name}
}

func (s stagedBlob) Commit(ctx context.Context) error { return blobFailure(s.staged.Commit(ctx)) }
func (s stagedBlob) Release()                         { s.staged.Discard() }

func blobFailure(err error) error {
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
	return fmt.Errorf("%w: %w", refusal, err)
}
