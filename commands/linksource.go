package commands

import (
	"context"
	"fmt"

	"mcstore.example/mcstore/domain"
)

const (
	userRole = "user"
	linkPart = "payloadPart href"
)

// assertingContentServers are ContentServers that can be told on whose behalf the store asks.
type assertingContentServers interface {
	FetchFor(ctx context.Context, user domain.MCDataID, link string) (File, error)
}

// depositorOf returns who deposited the content at a revision, and so supplied its links.
// Whoever asks for the files later gets no more than the depositor could have had.
func (s *Service) depositorOf(ctx context.Context, t Target, revision uint64) (domain.Actor, error) {
	if s.config.Custody.History == nil {
		return t.Actor, nil
	}
	for {
		record, err := s.recordAt(ctx, t.Box, revision)
		if err != nil {
			return domain.Actor{}, err
		}
		switch e := record.Event.(type) {
		case domain.FilesStored:
			revision = e.WasContentAt
		case domain.FilesStoredAfterDelete:
			revision = e.WasContentAt
		default:
			return record.Actor, nil
		}
	}
}

func (s *Service) recordAt(ctx context.Context, box domain.MCDataID, revision uint64) (domain.Record, error) {
	for record, err := range s.config.Custody.History.Records(ctx, box, revision-1) {
		return record, err
	}
	return domain.Record{}, fmt.Errorf("event %d of %s is missing from the log: run `mcstore verify`", revision, box)
}

// download asks for a file on behalf of the user who supplied its link, or else of the box's owner.
func (s *Service) download(ctx context.Context, deposit Target, link string) (File, error) {
	// The link in a SIP request is the sender's own text, which no server has vouched for.
	if s.config.RefuseUserLinks && (deposit.Actor.Role == userRole || isSIP(deposit.Actor)) {
		return File{}, domain.ErrUserLink.About(linkPart)
	}
	servers, asserting := s.config.ContentServers.(assertingContentServers)
	if !asserting {
		return s.config.ContentServers.Fetch(ctx, link)
	}
	user := deposit.Box
	if deposit.Actor.Role == userRole { // perhaps by a grant, which gives no right to the owner's files
		var err error
		if user, err = domain.ParseMCDataID(deposit.Actor.ID); err != nil {
			return File{}, err
		}
	}
	return servers.FetchFor(ctx, user, link)
}

func isSIP(actor domain.Actor) bool {
	actor.Request = ""
	return actor == domain.StoreActor("sip")
}
