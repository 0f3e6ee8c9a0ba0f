package postgres

import (
	"fmt"

	"mcstore.example/mcstore/domain"
)

// Classify says which action failed, and makes an error that may pass match domain.ErrUnavailable. Nil stays nil.
func Classify(action string, err error) error {
	switch {
	case err == nil:
		return nil
	case Unavailable(err):
		return fmt.Errorf("%w: %s: %w", domain.ErrUnavailable, action, err)
	}
	return fmt.Errorf("%s: %w", action, err)
}
