package sipctl

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/bindings"
)

// mcdataFeature is in the feature tags and the ICSI with which a client registers for MCData.
const mcdataFeature = "mcdata"

// register takes a third-party REGISTER (TS 24.282 §7.3.2).
func (s *Server) register(ctx context.Context, r request) (*sip.Response, error) {
	a, err := readAuthorisation(r)
	if err != nil {
		return nil, err
	}
	identities := identitiesIn(r.header("To"))
	if len(identities) == 0 {
		return nil, refusal{sip.StatusBadRequest, "To is not a public user identity"}
	}
	contact, forMCData := a.contact()
	switch {
	case a.lifetime == 0 && a.client != "":
		err = s.store.Bindings.Remove(ctx, identities[0], a.client)
	case a.lifetime == 0:
		err = s.store.Bindings.RemoveAll(ctx, identities[0])
	case a.token != "":
		var binding bindings.Binding
		if binding, err = s.verify(ctx, identities, a); err != nil {
			return nil, err
		}
		if binding.Expires = time.Now().Add(a.lifetime); forMCData {
			binding.Tag = contact
		}
		err = s.store.Bindings.Put(ctx, binding)
	case contact != "":
		err = s.registerAgain(ctx, identities, contact, forMCData, a.lifetime)
	}
	return r.ok(expiresHeader(a.lifetime)), err
}

// contact is the device that registered, and whether it did so for MCData.
func (a authorisation) contact() (uri string, forMCData bool) {
	if len(a.enclosed) == 0 || a.enclosed[0].Contact() == nil {
		return "", false
	}
	contact := a.enclosed[0].Contact()
	if uri = contact.Address.String(); domain.CheckLine("", uri, maxTagBytes) != nil {
		return "", false
	}
	return uri, strings.Contains(strings.ToLower(contact.Params.String()), mcdataFeature)
}

// registerAgain prolongs the binding of a device that sent no token, or ends it if the device has left MCData.
func (s *Server) registerAgain(ctx context.Context, identities []string, contact string, forMCData bool, lifetime time.Duration) error {
	binding, err := s.store.Bindings.Tagged(ctx, identities, contact)
	switch {
	case errors.Is(err, bindings.ErrNotBound):
		return nil
	case err != nil:
		return err
	case !forMCData:
		return s.store.Bindings.Remove(ctx, binding.Identity, binding.Client)
	}
	binding.Expires = time.Now().Add(lifetime)
	return s.store.Bindings.Put(ctx, binding)
}
