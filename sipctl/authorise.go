package sipctl

import (
	"cmp"
	"context"
	"errors"
	"math"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/bindings"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

const (
	defaultExpires = time.Hour // RFC 3261 §10.2.1.1
	maxTagBytes    = 1 << 10
)

// authorisation is what a REGISTER or a PUBLISH says about service authorisation.
type authorisation struct {
	token, client string
	lifetime      time.Duration
	enclosed      []*sip.Request
}

func readAuthorisation(r request) (a authorisation, err error) {
	if a.lifetime, err = parseExpires(r.header("Expires")); err != nil {
		return a, err
	}
	b, err := bodyOf(r)
	if err != nil {
		return a, err
	}
	var all contents
	if err := all.add(b, 0); err != nil {
		return a, err
	}
	a.enclosed = all.requests
	for _, part := range partsOf(all.parts, mcdata.MediaInfo) {
		info, err := mcdata.DecodeInfo(part.Body.Inline, charsetOf(part))
		if err != nil {
			return a, err
		}
		a.token, a.client = cmp.Or(a.token, info.AccessToken), cmp.Or(a.client, info.ClientID)
	}
	a.client, err = clientID(a.client)
	return a, err
}

func parseExpires(text string) (time.Duration, error) {
	if text == "" {
		return defaultExpires, nil
	}
	seconds, err := strconv.ParseUint(text, 10, 32)
	if errors.Is(err, strconv.ErrRange) {
		seconds = math.MaxUint32
	} else if err != nil {
		return 0, refusal{sip.StatusBadRequest, "Expires is not a number of seconds"}
	}
	return time.Duration(seconds) * time.Second, nil
}

func expiresHeader(lifetime time.Duration) sip.Header {
	return sip.NewHeader("Expires", strconv.FormatInt(int64(max(0, lifetime)/time.Second), 10))
}

// verify returns the binding that a token earns, without its tag and its expiry.
func (s *Server) verify(ctx context.Context, identities []string, a authorisation) (bindings.Binding, error) {
	caller, err := s.store.Tokens.Verify(ctx, a.token)
	if err != nil {
		return bindings.Binding{}, err
	}
	user, err := domain.ParseMCDataID(caller.MCDataID)
	if err != nil || !caller.Has(tokens.User) || len(identities) == 0 {
		return bindings.Binding{}, errAuthorisation
	}
	return bindings.Binding{Identity: identities[0], Client: a.client, User: user, TokenExpires: caller.Expires}, nil
}
