package keys

import (
	"context"
	"fmt"

	"mcstore.example/mcstore/internal/storage/blobs"
)

// PutNote stores a few bytes of the store's own state, sealed and bound to their name.
func (r *Ring) PutNote(ctx context.Context, name string, note []byte) error {
	if err := r.Reach(ctx); err != nil {
		return err
	}
	return blobs.PutState(ctx, r.store, name, r.notes().seal(note, []byte(name)))
}

// Note reverses PutNote. It is ErrMissing if there is none.
func (r *Ring) Note(ctx context.Context, name string) ([]byte, error) {
	note, err := unwrap(ctx, r.store, name, r.notes(), ErrCorrupt)
	if err != nil {
		return nil, fmt.Errorf("read %s in the blob store: %w", name, err)
	}
	return note, nil
}

func (r *Ring) notes() *sealer { return newSealer(r.Derive("notes")) }
