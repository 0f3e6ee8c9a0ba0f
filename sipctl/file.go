package sipctl

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/network/contentserver"
)

// fileTimeout is how long a request waits for the content server, to check a file and again to fetch it.
const fileTimeout = 3 * time.Second

// The control indications of TS 23.282 §7.6.2.3.2 step 4, and the answer of §7.5.2.4.2 step 4.
var (
	errNoPermission = refusal{sip.StatusForbidden, "No permission to transmit data"}
	errFileTooLarge = refusal{sip.StatusForbidden, "Rejected due to exceeding data transmit size"}
	errFileGone     = refusal{sip.StatusNotFound, "The file is not available in the MCData content server"}
)

// checkFile returns the file of an FD request as a linked part, or nil for any other message. Only a
// configured content server is asked for it, and only a definite "no such file" comes with an error.
func (s *Server) checkFile(ctx context.Context, m *message, user domain.MCDataID) (*domain.Part, error) {
	i := slices.IndexFunc(m.Messages, func(m mcdata.Message) bool { return m.Type == mcdata.FDSignalling })
	if i < 0 {
		return nil, nil
	}
	metadata := mcdata.ParseFileMetadata(m.Messages[i].Metadata)
	file := &domain.Part{
		ContentType: cmp.Or(domain.CleanText(metadata.Type), "application/octet-stream"),
		FileName:    domain.CleanText(metadata.Name),
	}
	if metadata.Size != nil {
		file.LinkSize = *metadata.Size
	}
	for _, payload := range m.Messages[i].Payloads {
		if payload.Type == mcdata.PayloadFileURL {
			file.Link = cmp.Or(file.Link, domain.CleanText(strings.TrimSpace(string(payload.Data))))
		}
	}
	if !s.store.ContentServers.Allows(file.Link) || s.store.ContentServers.RefusesUserLinks() {
		return file, nil
	}
	ctx, cancel := context.WithTimeout(contentserver.OnBehalfOf(ctx, user), fileTimeout)
	defer cancel()
	switch size, err := s.store.ContentServers.Check(ctx, file.Link); {
	case errors.Is(err, contentserver.ErrGone):
		return file, errFileGone
	case err != nil:
		slog.WarnContext(ctx, "cannot check that a file is available", "request", m.id(), "error", err)
	case size != contentserver.UnknownSize:
		file.LinkSize = max(file.LinkSize, size) // a sender may understate it
	}
	return file, nil
}

// controlTransmission is TS 23.282 §7.6.2.3.2 steps 3 and 4.
func (s *Server) controlTransmission(sender domain.Profile, file *domain.Part) error {
	switch {
	case sender.NoTransmit:
		return errNoPermission
	case s.config.MaxFileBytes > 0 && file.LinkSize > s.config.MaxFileBytes:
		return errFileTooLarge
	}
	return nil
}
