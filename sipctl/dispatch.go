package sipctl

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

// A sender gives up after 32 s (RFC 3261 §17.1.2.2), so storing and forwarding together take less.
const (
	storeTimeout   = 10 * time.Second
	requestTimeout = 28 * time.Second
)

const allowedMethods = "MESSAGE, OPTIONS, PUBLISH, REGISTER"

// request is a SIP request that has been admitted.
type request struct{ *sip.Request }

// header is the value of the first header with a name, or "".
func (r request) header(name string) string {
	if h := r.GetHeader(name); h != nil {
		return strings.TrimSpace(h.Value())
	}
	return ""
}

// id names the request in the log and in events.
func (r request) id() string { return domain.CleanText(fmt.Sprintf("%.128s", r.header("Call-ID"))) }

// knownMethod is the method if it is one that is served, since a sender can make up any number of others.
func (r request) knownMethod() string {
	switch r.Method {
	case sip.MESSAGE, sip.OPTIONS, sip.PUBLISH, sip.REGISTER:
		return string(r.Method)
	}
	return "other"
}

func (r request) ok(headers ...sip.Header) *sip.Response {
	response := sip.NewResponseFromRequest(r.Request, sip.StatusOK, "OK", nil)
	for _, h := range headers {
		response.AppendHeader(h)
	}
	return response
}

// handle runs in a goroutine of its own for each request that is not a retransmission.
func (s *Server) handle(incoming *sip.Request, tx *sip.ServerTx) {
	defer tx.TerminateGracefully()
	if incoming.IsAck() {
		return
	}
	r := request{incoming}
	ctx, measured := s.store.Telemetry.BeginSIP(s.ctx, r.header("traceparent"))
	var response *sip.Response
	err := error(errOverloaded)
	if s.enter() {
		defer s.handling.Done()
		response, err = s.admit(ctx, r)
	}
	if err != nil {
		s.refused.Add(1)
		response = s.refuse(r, err)
	}
	took := measured.End(r.knownMethod(), response.StatusCode, r.id())
	slog.Debug("SIP request answered", "method", r.knownMethod(), "request", r.id(), "status", response.StatusCode, "seconds", took.Seconds())
	if err := tx.Respond(response); err != nil {
		slog.Warn("cannot send a SIP response", "request", r.id(), "status", response.StatusCode, "error", err)
	}
}

func (s *Server) admit(ctx context.Context, r request) (response *sip.Response, err error) {
	// A fault in one request must not end the process for every other.
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("panic: %v\n%s", fault, debug.Stack())
		}
	}()
	switch {
	case !s.trusts(r.Source()):
		return nil, refusal{sip.StatusForbidden, "the sender is not a configured SIP peer"}
	case r.From() == nil || r.To() == nil || r.CallID() == nil:
		return nil, refusal{sip.StatusBadRequest, "From, To and Call-ID are required"}
	case len(r.Headers()) > maxHeaders:
		return nil, errTooManyHeaders
	case len(r.Body()) > s.config.MaxBodyBytes:
		return nil, refusal{sip.StatusRequestEntityTooLarge, fmt.Sprintf("a body has at most %d bytes", s.config.MaxBodyBytes)}
	}
	slots := s.slots
	if !take(slots) {
		if slots = s.emergencySlots; !isEmergency(r) || !take(slots) {
			return nil, errOverloaded // TS 24.282 §21.3.3.2 step 1
		}
	}
	defer func() { <-slots }()
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return s.dispatch(ctx, r)
}

func take(slots chan<- struct{}) bool {
	select {
	case slots <- struct{}{}:
		return true
	default:
		return false
	}
}

func isEmergency(r request) bool {
	m, err := readMessage(r)
	return r.Method == sip.MESSAGE && err == nil && m.emergency()
}

func (s *Server) dispatch(ctx context.Context, r request) (*sip.Response, error) {
	switch r.Method {
	case sip.OPTIONS:
		return r.ok(sip.NewHeader("Allow", allowedMethods)), nil
	case sip.REGISTER:
		return s.register(ctx, r)
	case sip.PUBLISH:
		return s.publish(ctx, r)
	case sip.MESSAGE:
		m, err := readMessage(r)
		if err != nil {
			return nil, err
		}
		if strings.EqualFold(m.Info.RequestType, mcdata.RequestStorageControl) {
			return s.controlStorage(ctx, m)
		}
		return s.transit(ctx, m)
	}
	return nil, refusal{sip.StatusMethodNotAllowed, "route only " + allowedMethods + " to the message store"}
}
