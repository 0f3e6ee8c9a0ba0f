package sipctl

import (
	"context"
	"errors"
	"regexp"
	"strings"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/bindings"
)

// leg says for whom a message passes through.
type leg struct {
	originating bool            // the served user sends it; otherwise they receive it
	user        domain.MCDataID // the served user
}

var sessionCase = regexp.MustCompile(`(?i);\s*sescase\s*=\s*(orig|term)`) // RFC 5502 §6

// errImpostor keeps a client from putting words in another user's mouth by writing a request as a server would.
var errImpostor = refusal{sip.StatusForbidden, "mcdata-calling-user-id is not the user at P-Asserted-Identity"}

// legsOf returns the leg that a request is on, and then any other that it may be on. It believes P-Served-User.
// Without that, a request is terminating if it is written as the controlling function writes them.
func (s *Server) legsOf(ctx context.Context, m *message) ([]leg, error) {
	recipient := m.Info.RequestURI
	if recipient == m.Group() {
		recipient = ""
	}
	served, stated := m.header("P-Served-User"), ""
	if match := sessionCase.FindStringSubmatch(served); match != nil {
		stated = strings.ToLower(match[1])
	}
	switch {
	case stated == "term" && recipient == "":
		binding, err := s.store.Bindings.Find(ctx, identitiesIn(served), "")
		return []leg{{user: binding.User}}, err
	case stated == "term":
		return terminating(recipient)
	case stated == "" && recipient != "" && m.Info.CallingUserID != "":
		return s.betweenNamedUsers(ctx, m, recipient)
	}
	client, err := clientID(m.Info.ClientID)
	if err != nil {
		return nil, err
	}
	identities := m.asserted()
	if stated == "orig" {
		identities = append(identities, identitiesIn(served)...)
	}
	binding, err := s.store.Bindings.Find(ctx, identities, client)
	if stated == "" && recipient != "" && errors.Is(err, bindings.ErrNotBound) && m.onlyReports() {
		return terminating(recipient) // the network's own notifications, and aggregated ones, have no calling user
	}
	return []leg{{originating: true, user: binding.User}}, err
}

func terminating(recipient string) ([]leg, error) {
	user, err := domain.ParseMCDataID(recipient)
	return []leg{{user: user}}, err
}

// betweenNamedUsers gives the legs of a request that names both its users. If it also asserts the caller's identity,
// it may come from a server that copied that or from the caller's client, so it counts as the caller's as well.
// A message that has been on the caller's leg before is a repeat there.
func (s *Server) betweenNamedUsers(ctx context.Context, m *message, recipient string) ([]leg, error) {
	legs, err := terminating(recipient)
	if err != nil {
		return nil, err
	}
	client, _ := clientID(domain.CleanText(m.Info.ClientID)) // it only picks among bindings
	binding, err := s.store.Bindings.Find(ctx, m.asserted(), client)
	switch caller, _ := domain.ParseMCDataID(m.Info.CallingUserID); {
	case errors.Is(err, bindings.ErrNotBound): // a server has no binding
		return legs, nil
	case err != nil:
		return nil, err
	case caller != binding.User:
		return nil, errImpostor
	case m.Group() != "" || m.Info.CalledFunctionalAlias != "": // a server has put a user in place of what the caller addressed
		return legs, nil
	}
	return append(legs, leg{originating: true, user: binding.User}), nil
}

// direction is the value of the attribute that OMA NMS defines.
func (l leg) direction() string {
	if l.originating {
		return "Out"
	}
	return "In"
}

// attributes describe the message as the served user's. On their own leg, who they are outranks what the body says.
func (l leg) attributes(m *message) domain.Attributes {
	c := m.Communication
	if l.originating {
		c.Info.CallingUserID = l.user.String()
	} else if len(c.To()) == 0 {
		c.Info.CalledPartyID = l.user.String()
	}
	return c.Attributes().With("Direction", l.direction())
}
