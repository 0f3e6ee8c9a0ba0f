package sipctl

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

// target is the served user's box. The actor is the same on every node, so that all know a repeat.
func (l leg) target(m *message) commands.Target {
	actor := domain.StoreActor("sip")
	actor.Request = m.id()
	return commands.Target{Box: l.user, Actor: actor}
}

// deposit stores a message once, however often it comes, and returns the id of its object.
func (s *Server) deposit(ctx context.Context, m *message, l leg, attributes domain.Attributes, file *domain.Part) (string, error) {
	upload := s.store.Commands.NewUpload()
	defer upload.Close()
	payload, err := m.payload(ctx, upload)
	if err != nil {
		return "", err
	}
	if file != nil && file.Link != "" {
		payload.Parts = append(payload.Parts, *file)
	}
	target, key := l.target(m), m.key(attributes)
	stored, err := s.store.Commands.Deposit(ctx, target, upload, commands.Deposit{
		Content:        domain.Content{Attributes: attributes, Payload: payload, CorrelationID: attributes.First(mcdata.AttrMessageID)},
		IdempotencyKey: key,
		RetrieveFiles:  m.Info.DepositFile == mcdata.On, // TS 23.282 §7.5.2.4.2 step 7
		FetchWithin:    fileTimeout,
	})
	switch {
	case errors.Is(err, domain.ErrKeyReused): // the same message, with its XML written anew
		return s.depositedUnder(ctx, target, key)
	case err != nil:
		return "", err
	case stored.Changed:
		s.stored.Add(1)
	}
	return stored.ID.String(), nil
}

// payload is the body byte for byte, except that an access token is cut out.
func (m *message) payload(ctx context.Context, upload *commands.Upload) (_ domain.Payload, err error) {
	kept := m.body
	if m.Info.AccessToken != "" {
		if kept, err = kept.withInfo(mcdata.WithoutAccessToken); err != nil {
			return domain.Payload{}, err
		}
	}
	kept.Parts = slices.Clone(kept.Parts)
	for i, part := range kept.Parts {
		if kept.Parts[i].Body, err = upload.Add(ctx, bytes.NewReader(part.Body.Inline)); err != nil {
			return domain.Payload{}, err
		}
	}
	return kept.Payload, nil
}

// key identifies a message within a box by its direction, its parties and every part but the XML, which
// servers rewrite. A sender who uses a message ID again for other content cannot keep that out of the record.
func (m *message) key(attributes domain.Attributes) string {
	hash := sha256.New()
	for _, name := range []string{"Direction", mcdata.AttrFrom, mcdata.AttrTo, mcdata.AttrGroupID} {
		for _, value := range attributes.Values(name) {
			fmt.Fprintf(hash, "%s %q\n", name, domain.ComparableValue(name, value))
		}
	}
	for _, part := range m.body.Parts {
		if !slices.Contains([]string{mcdata.MediaInfo, mcdata.MediaResourceLists, mcdata.MediaLocation}, mediaType(part)) {
			fmt.Fprintf(hash, "%x\n", sha256.Sum256(part.Body.Inline))
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func (s *Server) depositedUnder(ctx context.Context, t commands.Target, key string) (string, error) {
	hash, err := domain.DepositKey(t.Actor.ID, key)
	if err != nil {
		return "", err
	}
	recalled, err := s.store.Mailbox.Recall(ctx, t.Box, domain.Needs{Keys: []domain.Hash{hash}})
	if earlier, found := recalled.Deposits[hash]; found {
		return earlier.Object.String(), err
	}
	return "", err
}
