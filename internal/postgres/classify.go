package postgres

import (
	"errors"
	"fmt"
	"slices"

	"mcstore.example/mcstore/domain"
)

// Classify says which action failed, and makes an error that may pass match domain.ErrUnavailable:
// one of Postgres, or one of the outages of the caller's other stores. Nil stays nil.
func Classify(action string, err error, outages ...error) error {
	switch {
	case err == nil:
		return nil
	case Unavailable(err), slices.ContainsFunc(outages, func(outage error) bool { return errors.Is(err, outage) }):
		return fmt.Errorf("%w: %s: %w", domain.ErrUnavailable, action, err)
	}
	return fmt.Errorf("%s: %w", action, err)
}
