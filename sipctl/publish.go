package sipctl

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/bindings"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

// publish takes a PUBLISH of service settings (TS 24.282 §7.3.3 to §7.3.5, RFC 3903 §6).
// One for another event, such as an affiliation, is the next hop's business.
func (s *Server) publish(ctx context.Context, r request) (*sip.Response, error) {
	if mimeparts.Parse(cmp.Or(r.header("Event"), r.header("o"))).Type != "poc-settings" {
		if s.config.NextHop == "" {
			return nil, refusal{statusBadEvent, "the event package is not poc-settings"}
		}
		return s.pass(ctx, r)
	}
	a, err := readAuthorisation(r)
	if err != nil {
		return nil, err
	}
	onlySettings := a.token == "" && r.header("SIP-If-Match") == ""
	if onlySettings && s.config.ForwardPublish {
		return s.pass(ctx, r)
	}
	binding, err := s.published(ctx, r, a)
	if s.config.ForwardPublish {
		return s.publishOnward(ctx, r, binding, err)
	}
	if err != nil {
		return nil, err
	}
	// The client is told to come back when its token ends, as the binding does then.
	lifetime := min(a.lifetime, time.Until(binding.TokenExpires))
	binding.Tag = rand.Text()
	if !onlySettings {
		err = s.rebind(ctx, binding, lifetime)
	}
	return r.ok(sip.NewHeader("SIP-ETag", binding.Tag), expiresHeader(lifetime)), err
}

// published returns the binding that a PUBLISH makes, refreshes or relies on.
func (s *Server) published(ctx context.Context, r request, a authorisation) (binding bindings.Binding, err error) {
	identities, tag := r.asserted(), r.header("SIP-If-Match")
	if tag != "" {
		if err = domain.CheckLine("SIP-If-Match", tag, maxTagBytes); err == nil {
			binding, err = s.store.Bindings.Tagged(ctx, identities, tag)
		}
		if errors.Is(err, bindings.ErrNotBound) {
			err = refusal{statusConditionalRequestFailed, "SIP-If-Match names no binding; authorise again"}
		}
		if err != nil || a.token == "" {
			return binding, err
		}
		identities, a.client = []string{binding.Identity}, binding.Client
	}
	if a.token == "" {
		return s.store.Bindings.Find(ctx, identities, a.client)
	}
	return s.verify(ctx, identities, a)
}

// publishOnward lets the next hop answer, and follows it. The store's own objection only keeps it from binding.
func (s *Server) publishOnward(ctx context.Context, r request, binding bindings.Binding, objection error) (*sip.Response, error) {
	if objection != nil && refusalOf(objection) == errUnavailable {
		return nil, objection // or the client would not come back to be bound
	}
	response, err := s.pass(ctx, r)
	if err != nil || !response.IsSuccess() || objection != nil {
		return response, err
	}
	var tag, expires string
	if h := response.GetHeader("SIP-ETag"); h != nil && domain.CheckLine("", h.Value(), maxTagBytes) == nil {
		tag = strings.TrimSpace(h.Value())
	}
	if h := response.GetHeader("Expires"); h != nil {
		expires = strings.TrimSpace(h.Value())
	}
	lifetime, err := parseExpires(cmp.Or(expires, r.header("Expires")))
	if err != nil {
		return nil, refusal{sip.StatusBadGateway, "the next hop's Expires is not a number of seconds"}
	}
	binding.Tag = tag
	return response, s.rebind(ctx, binding, lifetime)
}

func (s *Server) rebind(ctx context.Context, binding bindings.Binding, lifetime time.Duration) error {
	if lifetime <= 0 {
		return s.store.Bindings.Remove(ctx, binding.Identity, binding.Client)
	}
	binding.Expires = time.Now().Add(lifetime)
	return s.store.Bindings.Put(ctx, binding)
}
