package rest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/auth/tokens"
)

const retryAfterSeconds = "1"

// An Error is a refusal as the caller will see it.
type Error struct {
	Status int
	Body   *oma.RequestError
	header http.Header
}

// NewError returns a refusal with a code from OMA's registry. The text keeps its %1, %2… for the variables.
func NewError(status int, messageID, text string, variables ...string) *Error {
	shown := make([]string, len(variables))
	for i, variable := range variables { // they quote the request
		shown[i] = domain.CleanText(fmt.Sprintf("%.1000s", variable))
	}
	return &Error{Status: status, Body: oma.NewRequestError(messageID, text, shown...)}
}

// Invalid returns the 400 for a part of the request that is wrong.
func Invalid(part, reason string) *Error {
	return invalidPart(http.StatusBadRequest, part, reason)
}

func invalidPart(status int, part, reason string) *Error {
	return NewError(status, "SVC0002", "Invalid input value for message part %1: %2", part, reason)
}

func notOneOf(part string, valid ...string) *Error {
	return NewError(http.StatusBadRequest, "SVC0003", "Invalid input value for message part %1, valid values are %2", part, strings.Join(valid, ", "))
}

func unavailable(reason string) *Error {
	return NewError(http.StatusServiceUnavailable, "SVC2001", "No resources: %1", reason).WithHeader("Retry-After", retryAfterSeconds)
}

// WithHeader adds a header to the refusal, and returns it.
func (e *Error) WithHeader(name, value string) *Error {
	if e.header == nil {
		e.header = http.Header{}
	}
	e.header.Set(name, value)
	return e
}

func (e *Error) Error() string { return e.Body.Exception().String() }

// ErrorOf turns any error into what the caller may see of it. A fault of the
// store is logged under the id of the request, and only that id is shown.
func (c *Call) ErrorOf(err error) *Error {
	refusal := translate(err)
	switch {
	case refusal == nil && c.Context().Err() != nil && errors.Is(err, context.Canceled):
		return unavailable("the request was cancelled")
	case refusal == nil:
		c.server.log.ErrorContext(c.Context(), "request failed", "operation", c.op.ID, "request", c.Actor.Request, "error", err)
		return NewError(http.StatusInternalServerError, "SVC0001", "A service error occurred. Error code is %1", c.Actor.Request)
	case refusal.Status >= http.StatusBadGateway:
		c.server.log.WarnContext(c.Context(), "request could not be served", "operation", c.op.ID, "request", c.Actor.Request, "error", err)
	}
	return refusal
}

// translate returns nil for an error that is not the caller's business.
func translate(err error) *Error {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal
	}
	if refusal, ok := errors.AsType[*domain.Error](err); ok {
		return translateDomain(refusal)
	}
	if field, ok := errors.AsType[*oma.FieldError](err); ok {
		if field.Valid != nil {
			return notOneOf(field.Field, field.Valid...)
		}
		return Invalid(field.Field, field.Reason)
	}
	switch {
	case errors.Is(err, tokens.ErrUnavailable):
		return unavailable(tokens.ErrUnavailable.Error())
	case errors.Is(err, context.DeadlineExceeded):
		return unavailable("the store did not answer in time; try again")
	}
	return nil
}

func translateDomain(err *domain.Error) *Error {
	part := cmp.Or(err.Part, "request")
	switch {
	case errors.Is(err, domain.ErrUnknownChoice):
		return notOneOf(part, err.Valid...)
	case errors.Is(err, domain.ErrKeyReused):
		return NewError(http.StatusConflict, "SVC0005", "Correlator %1 specified in message part %2 is a duplicate: %3", part, "Idempotency-Key", err.Reason)
	case errors.Is(err, domain.ErrStale):
		return NewError(http.StatusConflict, "SVC2007", "Simultaneous modification of %1: %2", part, err.Reason)
	case errors.Is(err, domain.ErrProtected):
		return NewError(http.StatusForbidden, "POL1030", "Modifying, moving or deleting this folder is not allowed: "+err.Reason)
	case errors.Is(err, domain.ErrTooMany):
		return NewError(http.StatusForbidden, "POL2008", "Too many resources requested in %1: %2", part, err.Reason)
	}
	switch err.Kind {
	case domain.Invalid:
		return Invalid(part, err.Reason)
	case domain.NotFound:
		return NewError(http.StatusNotFound, "SVC0004", "No valid addresses provided in message part %1: %2", cmp.Or(err.Part, "Request-URI"), err.Reason)
	case domain.Conflict:
		return invalidPart(http.StatusConflict, part, err.Reason)
	case domain.Forbidden:
		return NewError(http.StatusForbidden, "POL0001", "A policy error occurred. Error code is %1: %2", err.Code, err.Error())
	case domain.TooLarge:
		return NewError(http.StatusRequestEntityTooLarge, "POL2004", "Size limit exceeded by %1: %2", part, err.Reason)
	case domain.Unavailable:
		return unavailable(err.Reason)
	case domain.Upstream:
		return NewError(http.StatusBadGateway, "SVC2000", "The following service error occurred: %1. Error code is %2", err.Error(), err.Code)
	}
	return nil
}

func (c *Call) fail(err error) {
	refusal := c.ErrorOf(err)
	if c.writer.started {
		panic(http.ErrAbortHandler) // net/http's one way to cut a response short
	}
	header := c.Header()
	for _, ofTheSuccess := range []string{"Location", "Content-Disposition", "Etag", "Last-Modified", "Accept-Ranges"} {
		header.Del(ofTheSuccess)
	}
	maps.Copy(header, refusal.header)
	_ = c.Reply(refusal.Status, refusal.Body)
}

// refuseUnrouted answers a request that has no operation, in the format that it asks for if it can.
func (c *Call) refuseUnrouted(refusal *Error) {
	c.query = c.Request.URL.Query()
	_ = c.negotiate()
	c.fail(refusal)
}
