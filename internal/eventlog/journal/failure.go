package journal

import (
	"errors"
	"fmt"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
)

func missingKey(cause error) error {
	return fmt.Errorf("%w: %w", domain.ErrUnavailable.Because("a key of this box is missing from the blob store, and an operator has to put it back"), cause)
}

func failure(action string, box domain.MCDataID, err error) error {
	// A key is destroyed under a writer only if an erasure overtook it. The next try has a new one.
	if errors.Is(err, eventlog.ErrUnavailable) || errors.Is(err, blobs.ErrUnavailable) || errors.Is(err, keys.ErrDestroyed) {
		return fmt.Errorf("%w: %s the history of %s: %w", domain.ErrUnavailable, action, box, err)
	}
	return fmt.Errorf("%s the history of %s: %w", action, box, err)
}
