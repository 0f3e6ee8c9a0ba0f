package sipctl

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"unicode"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/bindings"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

const (
	retryAfterSeconds              = "2"
	statusConditionalRequestFailed = 412 // RFC 3903 §11.2.1
	statusBadEvent                 = 489 // RFC 6665 §8.3.2
)

// refusal is a failure as the sender will see it.
type refusal struct {
	status  int
	warning string
}

func (r refusal) Error() string { return r.warning }

// The warnings that have numbers are those of TS 24.282 §4.9. That of 234 lacks a "not" there too.
var (
	errAuthorisation = refusal{sip.StatusForbidden, "101 service authorisation failed"}
	errEncrypted     = refusal{sip.StatusForbidden, "140 unable to decrypt XML content"}
	errUnknownUser   = refusal{sip.StatusNotFound, "141 user unknown to the participating function"}
	errNotAllowed    = refusal{sip.StatusForbidden, "234 user authorized to enable or disable the storage of MCData communications into the MCData message store"}
	errNoTarget      = refusal{sip.StatusForbidden, "235 unable to determine target user or group for enabling or disabling the storage of MCData communications into the MCData message store"}

	// Not 503, which would have the SIP core hold back emergency traffic as well (RFC 3261 §21.5.4).
	errOverloaded  = refusal{sip.StatusInternalServerError, "the message store is overloaded; try again"}
	errUnavailable = refusal{sip.StatusInternalServerError, "the message store is unavailable; try again"}
)

var reasonPhrases = map[int]string{
	sip.StatusBadRequest:             "Bad Request",
	sip.StatusForbidden:              "Forbidden",
	sip.StatusNotFound:               "Not Found",
	sip.StatusMethodNotAllowed:       "Method Not Allowed",
	statusConditionalRequestFailed:   "Conditional Request Failed",
	sip.StatusRequestEntityTooLarge:  "Request Entity Too Large",
	sip.StatusTemporarilyUnavailable: "Temporarily Unavailable",
	sip.StatusLoopDetected:           "Loop Detected",
	sip.StatusTooManyHops:            "Too Many Hops",
	statusBadEvent:                   "Bad Event",
	sip.StatusInternalServerError:    "Server Internal Error",
	sip.StatusBadGateway:             "Bad Gateway",
	sip.StatusMessageTooLarge:        "Message Too Large",
	sip.StatusGatewayTimeout:         "Server Time-out",
}

// refusalOf turns any error into what the sender may see of it.
func refusalOf(err error) refusal {
	if refused, ok := errors.AsType[refusal](err); ok {
		return refused
	}
	switch {
	case errors.Is(err, bindings.ErrNotBound):
		return errUnknownUser
	case errors.Is(err, tokens.ErrInvalid):
		return errAuthorisation
	case errors.Is(err, mcdata.ErrEncrypted):
		return errEncrypted
	case errors.Is(err, mcdata.ErrMalformed):
		return refusal{sip.StatusBadRequest, err.Error()}
	case errors.Is(err, domain.ErrStorageNotAllowed):
		return errNotAllowed
	case errors.Is(err, domain.ErrNoStorageTarget):
		return errNoTarget
	}
	if refused, ok := errors.AsType[*domain.Error](err); ok {
		switch refused.Kind {
		case domain.Invalid:
			return refusal{sip.StatusBadRequest, refused.Error()}
		case domain.Forbidden:
			return refusal{sip.StatusForbidden, refused.Error()}
		case domain.TooLarge:
			return refusal{sip.StatusRequestEntityTooLarge, refused.Error()}
		case domain.NotFound, domain.Conflict, domain.Unavailable, domain.Upstream: // the sender can do nothing about these
		}
	}
	return errUnavailable
}

func (s *Server) refuse(r request, err error) *sip.Response {
	refused := refusalOf(err)
	response := sip.NewResponseFromRequest(r.Request, refused.status, reasonPhrases[refused.status], nil)
	response.AppendHeader(sip.NewHeader("Warning", "399 "+bracketed(s.config.Host)+" "+quoted(refused.warning)))
	switch refused.status {
	case sip.StatusInternalServerError:
		response.AppendHeader(sip.NewHeader("Retry-After", retryAfterSeconds))
	case sip.StatusMethodNotAllowed:
		response.AppendHeader(sip.NewHeader("Allow", allowedMethods))
	}
	level, cause := slog.LevelInfo, err.Error()
	if refused.status >= sip.StatusInternalServerError {
		level = slog.LevelWarn
	} else if refused.status == sip.StatusBadRequest {
		cause = "malformed" // the details may quote the body
	}
	slog.Log(context.Background(), level, "refused a SIP request", "method", r.Method, "request", r.id(), "source", r.Source(), "status", refused.status, "cause", cause)
	return response
}

func bracketed(host string) string {
	if strings.Contains(host, ":") {
		return "[" + host + "]"
	}
	return host
}

var quoter = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// quoted makes a quoted-string of text that may come from the request (RFC 3261 §25.1).
func quoted(text string) string {
	return `"` + quoter.Replace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, fmt.Sprintf("%.300s", text))) + `"`
}
