package contentserver

import (
	"errors"
	"fmt"
	"net/http"

	"mcstore.example/mcstore/internal/network/egress"
)

var (
	// ErrNotAllowed means that the URL, or a redirect, leads to no allowed content server.
	ErrNotAllowed = egress.ErrNotAllowed
	// ErrGone means that the file has expired or never existed.
	ErrGone = errors.New("the content server does not have the file")
	// ErrForbidden means that the content server will not give the file to this store.
	ErrForbidden = errors.New("the content server forbids access to the file")
	// ErrTooLarge means that the file exceeds Config.MaxSize.
	ErrTooLarge = errors.New("the file is too large")
	// ErrBadAnswer means any other answer that is not the file and will not change.
	ErrBadAnswer = errors.New("the content server did not answer with the file")
	// ErrUnavailable means that the content server is down, slow or broke off: try later.
	ErrUnavailable = errors.New("content server unavailable")
)

// Permanent reports whether trying again after err is pointless.
func Permanent(err error) bool {
	return errors.Is(err, ErrNotAllowed) || errors.Is(err, ErrGone) || errors.Is(err, ErrForbidden) ||
		errors.Is(err, ErrTooLarge) || errors.Is(err, ErrBadAnswer)
}

func statusError(status int) error {
	kind := ErrBadAnswer
	switch status {
	case http.StatusOK:
		return nil
	case http.StatusNotFound, http.StatusGone:
		kind = ErrGone
	case http.StatusForbidden, http.StatusUnavailableForLegalReasons:
		kind = ErrForbidden
	case http.StatusUnauthorized:
		// An expired token gets renewed, and the file should not be lost to it.
		return fmt.Errorf("%w: status 401: check the store's credential", ErrUnavailable)
	case http.StatusRequestTimeout, http.StatusTooEarly, http.StatusTooManyRequests:
		kind = ErrUnavailable
	default:
		if status >= http.StatusInternalServerError {
			kind = ErrUnavailable
		}
	}
	return fmt.Errorf("%w: status %d", kind, status)
}
