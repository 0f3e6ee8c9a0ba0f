package sipctl

import (
	"cmp"
	"context"
	"errors"
	"log/slog"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/bindings"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

// transit stores a message if the served user wants that, and then forwards it (TS 23.282 §7.13.4.2, §7.13.5.2).
func (s *Server) transit(ctx context.Context, m *message) (*sip.Response, error) {
	next, err := s.prepare(m.request, m.Info.CallingUserID, m.Info.RequestURI)
	if err != nil {
		return nil, err
	}
	if !m.storable {
		return s.forward(ctx, m.request, next)
	}
	objectID, err := s.keep(ctx, m)
	if err != nil {
		if !s.forwardsDespite(m, err) {
			return nil, err
		}
		s.unstored.Add(1)
		slog.WarnContext(ctx, "forwarding a message that could not be stored", "request", m.id(), "emergency", m.emergency(),
			"sender", m.asserted(), "target", m.Info.RequestURI, "message", m.Attributes().First(mcdata.AttrMessageID), "error", err)
	}
	if objectID != "" || m.Info.ObjectID != "" {
		marked, err := m.body.withInfo(func(data []byte, label string) ([]byte, error) { return mcdata.WithObjectID(data, label, objectID) })
		if err != nil {
			return nil, err
		}
		marked.writeTo(next.Request)
	}
	return s.forward(ctx, m.request, next)
}

// forwardsDespite tells a failure to store, which the settings may overlook, from a refusal of the message itself.
func (s *Server) forwardsDespite(m *message, err error) bool {
	if _, deliberate := errors.AsType[refusal](err); deliberate || refusalOf(err).status == sip.StatusBadRequest {
		return false
	}
	// An unknown sender is asked to authorise again, unless there is no time for that.
	return m.emergency() || s.config.ForwardUnstored && !errors.Is(err, bindings.ErrNotBound)
}

// keep does the store's part. It returns the id of the object, or "" if the message is not to be stored.
func (s *Server) keep(ctx context.Context, m *message) (objectID string, err error) {
	if m.encrypted {
		return "", mcdata.ErrEncrypted
	}
	lookup, endLookup := context.WithTimeout(ctx, storeTimeout)
	defer endLookup()
	legs, err := s.legsOf(lookup, m)
	if err != nil {
		return "", err
	}
	file, missing := s.checkFile(ctx, m, legs[0].user)
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	rules := make([]domain.StorageRules, len(legs))
	for i, l := range legs {
		if rules[i], err = s.store.Commands.StorageRules(ctx, l.user); err != nil {
			return "", err
		}
		if file != nil && l.originating {
			if err := s.controlTransmission(rules[i].Profile, file); err != nil {
				return "", err
			}
		}
	}
	if missing != nil { // only a sender who may send it learns whether a file exists (TS 23.282 §7.5.2.4.2 steps 3 and 4)
		return "", missing
	}
	objectIDs, errs := make([]string, len(legs)), make([]error, len(legs))
	for i, l := range legs {
		errs[i] = s.recordReports(ctx, m, l)
		if attributes := l.attributes(m); errs[i] == nil && rules[i].Check(attributes) == nil {
			objectIDs[i], errs[i] = s.deposit(ctx, m, l, attributes, file)
		}
	}
	return objectIDs[0], cmp.Or(errs...)
}
