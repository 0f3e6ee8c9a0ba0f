package keys

import (
	"context"
	"fmt"
)

// Reach returns why the blob store does not answer, or no longer has these keys, as when its volume is unmounted.
func (r *Ring) Reach(ctx context.Context) error {
	if _, err := r.store.Stat(ctx, rootName); err != nil {
		return fmt.Errorf("reach the blob store: %w", err)
	}
	return nil
}
