package journal

import (
	"errors"
	"fmt"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/blobs"
	"mcstore.example/mcstore/internal/eventlog"
)

func failure(action string, box domain.MCDataID, err error) error {
	if errors.Is(err, eventlog.ErrUnavailable) || errors.Is(err, blobs.ErrUnavailable) {
		return fmt.Errorf("%w: %s the history of %s: %w", domain.ErrUnavailable, action, box, err)
	}
	return fmt.Errorf("%s the history of %s: %w", action, box, err)
}
