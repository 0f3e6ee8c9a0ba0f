package client

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"mcstore.example/mcstore/httpapi/oma"
)

// The kinds of failure, for [errors.Is].
var (
	ErrInvalid      = errors.New("the request is invalid")            // 400: correct it
	ErrUnauthorized = errors.New("the token is not accepted")         // 401: get another
	ErrForbidden    = errors.New("the request is not allowed")        // 403
	ErrNotFound     = errors.New("there is no such resource")         // 404, 410
	ErrConflict     = errors.New("the request clashes with another")  // 409
	ErrTooLarge     = errors.New("the request is over a limit")       // 413
	ErrUnavailable  = errors.New("the server cannot be used for now") // no answer, 408, 429, 5xx: try later
)

const maxErrorBytes = 64 << 10

// An Error is a server's refusal of a request, or of one item in a bulk request.
type Error struct {
	Status int
	// Exception has OMA's code and the particulars. It is zero if the server gave none.
	Exception oma.Exception
	// RetryAfter is how long the server asked the client to wait, or zero.
	RetryAfter time.Duration

	body      []byte
	tokenless string // the origin that refused, if the token was kept from it
}

func (e *Error) Error() string {
	text := strconv.Itoa(e.Status) + " " + http.StatusText(e.Status)
	if e.Exception.MessageID != "" {
		text += ": " + e.Exception.String()
	}
	if e.tokenless != "" {
		text += " (the token was not sent to " + e.tokenless + ", which is neither the configured store nor the notification server)"
	}
	return text
}

// Is reports whether the refusal is of a kind such as [ErrNotFound].
func (e *Error) Is(kind error) bool {
	switch e.Status {
	case http.StatusBadRequest:
		return kind == ErrInvalid
	case http.StatusUnauthorized:
		return kind == ErrUnauthorized
	case http.StatusForbidden:
		return kind == ErrForbidden
	case http.StatusNotFound, http.StatusGone:
		return kind == ErrNotFound
	case http.StatusConflict:
		return kind == ErrConflict
	case http.StatusRequestEntityTooLarge:
		return kind == ErrTooLarge
	case http.StatusRequestTimeout, http.StatusTooManyRequests:
		return kind == ErrUnavailable
	}
	return kind == ErrUnavailable && e.Status >= http.StatusInternalServerError && e.Status != http.StatusNotImplemented
}

// refusal reads and closes a response that is no success.
func (c *Client) refusal(response *http.Response) *Error {
	defer response.Body.Close()
	e := &Error{Status: response.StatusCode, RetryAfter: retryAfter(response.Header.Get("Retry-After"))}
	e.body, _ = io.ReadAll(io.LimitReader(response.Body, maxErrorBytes)) // the status says enough without it
	var doc oma.RequestError
	if decode(response.Header, e.body, &doc) == nil {
		e.Exception = doc.Exception()
	}
	if r := response.Request; r != nil && !c.bearer.trusts(r.URL) && (e.Is(ErrUnauthorized) || e.Is(ErrForbidden)) {
		e.tokenless = origin(r.URL)
	}
	return e
}

func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(header); err == nil {
		return max(time.Until(at), 0)
	}
	return 0
}

// noAnswer words a failure of the connection, and makes it ErrUnavailable if waiting may help.
func noAnswer(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err // without the URL, whose query may be a credential
	}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, unreadable := errors.AsType[partError](err)
	_, network := errors.AsType[*net.OpError](err)
	if untrusted || unreadable || errors.Is(err, http.ErrSchemeMismatch) || errors.Is(err, errNoToken) && !network {
		return err
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}

// untouched reports whether a request that failed so cannot have had any effect.
func untouched(err error) bool {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal.Status == http.StatusTooManyRequests
	}
	failure, ok := errors.AsType[*net.OpError](err)
	return ok && failure.Op == "dial"
}
