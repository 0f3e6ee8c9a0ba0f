package sipctl

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// onward is the copy of a request that goes to the next hop (RFC 3261 §16.6).
type onward struct {
	*sip.Request
	branch string
}

// pass forwards a request as it is.
func (s *Server) pass(ctx context.Context, r request) (*sip.Response, error) {
	next, err := s.prepare(r)
	if err != nil {
		return nil, err
	}
	return s.forward(ctx, r, next)
}

// prepare checks that a request can be forwarded (RFC 3261 §16.3). The parties are those that its body names:
// a request that comes back for another party or by another route is on a new leg, not in a loop.
func (s *Server) prepare(r request, parties ...string) (onward, error) {
	if s.config.NextHop == "" {
		return onward{}, refusal{sip.StatusTemporarilyUnavailable, "the message store has no next hop"}
	}
	next := r.Clone()
	if hops := r.MaxForwards(); hops != nil {
		if hops.Val() == 0 {
			return onward{}, refusal{sip.StatusTooManyHops, "Max-Forwards is 0"}
		}
		next.ReplaceHeader(new(*hops - 1))
	}
	if route := next.Route(); route != nil && s.isSelf(route.Address) {
		next.RemoveHeader("Route")
	}
	leg := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q %q", s.instance, r.Recipient.String(), values(next.GetHeaders("Route")), r.header("P-Served-User"), parties))
	mark := fmt.Sprintf("%s.%x.", sip.RFC3261BranchMagicCookie, leg[:8])
	if slices.ContainsFunc(values(r.GetHeaders("Via")), func(via string) bool { return strings.Contains(via, mark) }) {
		return onward{}, refusal{sip.StatusLoopDetected, "the next hop sends the request back unchanged"}
	}
	return onward{next, mark + rand.Text()}, nil
}

func values(headers []sip.Header) (all []string) {
	for _, h := range headers {
		all = append(all, h.Value())
	}
	return all
}

func (s *Server) isSelf(uri sip.Uri) bool {
	named := strings.Trim(uri.Host, "[]")
	return slices.ContainsFunc([]string{s.Addr, s.TLSAddr}, func(address string) bool {
		host, port, err := net.SplitHostPort(address)
		return err == nil && (named == host || strings.EqualFold(named, s.config.Host)) && (uri.Port == 0 || strconv.Itoa(uri.Port) == port)
	})
}

// hopHeaders are those that an answer takes from the request, or that are written anew.
var hopHeaders = []string{"Via", "From", "To", "Call-ID", "CSeq", "Record-Route", "Content-Length"}

// forward returns the next hop's final answer, addressed to the sender.
func (s *Server) forward(ctx context.Context, r request, next onward) (*sip.Response, error) {
	answer, err := s.agent.Send(ctx, next.Request, s.config.Host, next.branch)
	switch {
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, sip.ErrTransactionTimeout):
		return nil, refusal{sip.StatusGatewayTimeout, "the next hop did not answer"}
	case err != nil || answer == nil:
		return nil, errors.Join(refusal{sip.StatusBadGateway, "the next hop cannot be reached"}, err)
	}
	s.forwarded.Add(1)
	response := sip.NewResponseFromRequest(r.Request, answer.StatusCode, answer.Reason, answer.Body())
	if to := answer.To(); to != nil {
		response.ReplaceHeader(to)
	}
	for _, h := range answer.Headers() {
		if !slices.Contains(hopHeaders, h.Name()) {
			response.AppendHeader(h)
		}
	}
	return response, nil
}
