package identity

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
)

// keysToTry is how many keys have to be missing before a log counts as foreign and not as damaged.
const keysToTry = 50

// checkByContent judges a log that the mark does not vouch for.
func (p Parts) checkByContent(ctx context.Context, mark mark) error {
	hasContent, err := blobs.Any(ctx, p.Blobs, keys.ContentPrefix)
	if err != nil {
		return err
	}
	// A new store is bound before it makes a key, and makes the key before its first event.
	bound, err := Bound(ctx, p.Pool)
	if err != nil {
		return err
	}
	head, err := p.Log.Head(ctx)
	if err != nil {
		return fmt.Errorf("read the event log: %w", err)
	}
	switch marked := mark.Event != uuid.Nil; {
	case head == 0 && marked && bound:
		return ErrLogEmptied
	case head == 0 && (marked || hasContent && !bound):
		return ErrNoLog
	}
	sealed, opened, err := p.tryKeys(ctx, keysToTry)
	switch {
	case err != nil:
		return err
	case sealed && !opened && hasContent:
		return fmt.Errorf("the event log is another store's than the blob store, whose keys open none of its first messages: %w", ErrForeign)
	case sealed && !opened && !bound:
		return fmt.Errorf("the blob store has no key for the messages in the event log, so it is another store's or has lost %s: %w", keys.ContentPrefix, ErrForeign)
	case !sealed && hasContent && !bound:
		return fmt.Errorf("the blob store has the keys of messages, and the event log has no message: %w", ErrForeign)
	}
	return nil
}

func (p Parts) checkContentKeys(ctx context.Context) error {
	if has, err := blobs.Any(ctx, p.Blobs, keys.ContentPrefix); has || err != nil {
		return err
	}
	sealed, opened, err := p.tryKeys(ctx, 1)
	if sealed && !opened && err == nil {
		return ErrNoContentKeys
	}
	return err
}

// tryKeys reads the log from its start until a key is there, destroyed or not, or that many are missing.
func (p Parts) tryKeys(ctx context.Context, most int) (sealed, opened bool, err error) {
	head, err := p.Log.Head(ctx)
	if err != nil {
		return false, false, fmt.Errorf("read the event log: %w", err)
	}
	type key struct{ stream, label string }
	missing, history, enough := map[key]bool{}, journal.New(p.Log, p.Keys), errors.New("enough")
	err = eventlog.Scan(ctx, p.Log, 0, head, func(records []eventlog.Record) error {
		for _, stored := range records {
			e, _ := journal.Parse(stored) // a damaged event is for verify to find
			if e.Sealed == nil || missing[key{e.Stream, e.Sealed.Key}] {
				continue
			}
			_, err := history.Unseal(ctx, e)
			if errors.Is(err, blobs.ErrUnavailable) || ctx.Err() != nil {
				return err
			}
			sealed, opened = true, !errors.Is(err, keys.ErrMissing)
			if missing[key{e.Stream, e.Sealed.Key}] = true; opened || len(missing) == most {
				return enough
			}
		}
		return nil
	})
	if errors.Is(err, enough) {
		err = nil
	}
	return sealed, opened, err
}
