package sipctl

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"strings"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/bindings"
)

// leg says for whom a message passes through.
type leg struct {
	originating bool            // the served user sends it; otherwise they receive it
	user        domain.MCDataID // the served user
}

var sessionCase = regexp.MustCompile(`(?i);\s*sescase\s*=\s*(orig|term)`) // RFC 5502 §6

// errImpostor keeps a client from putting words in another user's mouth by writing a request as a server would.
var errImpostor = refusal{sip.StatusForbidden, "mcdata-calling-user-id is not the user at P-Asserted-Identity"}

// legOf believes P-Served-User. Without it, a request is terminating if it names both the
// calling user and a user as its target, which only the controlling function does.
func (s *Server) legOf(ctx context.Context, m *message) (leg, error) {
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
		return leg{user: binding.User}, err
	case stated == "term" || stated == "" && recipient != "" && m.Info.CallingUserID != "":
		user, err := domain.ParseMCDataID(recipient)
		if err == nil && stated == "" {
			err = s.checkCaller(ctx, m)
		}
		return leg{user: user}, err
	}
	client, err := clientID(m.Info.ClientID)
	if err != nil {
		return leg{}, err
	}
	identities := m.asserted()
	if stated == "orig" {
		identities = append(identities, identitiesIn(served)...)
	}
	binding, err := s.store.Bindings.Find(ctx, identities, client)
	return leg{originating: true, user: binding.User}, err
}

// checkCaller passes a request from a server, which has no binding, and one whose caller is who it says.
func (s *Server) checkCaller(ctx context.Context, m *message) error {
	client, _ := clientID(domain.CleanText(m.Info.ClientID)) // it only picks among bindings
	binding, err := s.store.Bindings.Find(ctx, m.asserted(), client)
	if errors.Is(err, bindings.ErrNotBound) {
		return nil
	}
	if caller, _ := domain.ParseMCDataID(m.Info.CallingUserID); caller != binding.User {
		return cmp.Or(err, error(errImpostor))
	}
	return err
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
