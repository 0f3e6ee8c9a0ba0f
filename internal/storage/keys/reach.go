package keys

import (
	"context"
	"errors"
	"fmt"

	"mcstore.example/mcstore/internal/storage/blobs"
)

// Reach returns why the blob store does not answer, or no longer has these keys, as when its volume is unmounted.
func (r *Ring) Reach(ctx context.Context) error {
	_, err := r.store.Stat(ctx, rootName)
	if errors.Is(err, blobs.ErrNotFound) {
		err = fmt.Errorf("%w: %s is gone; is its volume mounted?", blobs.ErrUnavailable, rootName)
	}
	if err != nil {
		return fmt.Errorf("reach the blob store: %w", err)
	}
	return nil
}
