package tokens

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"

	"mcstore.example/mcstore/internal/network/retry"
)

const (
	// keysFreshFor bounds how long a key that the issuer has withdrawn is trusted.
	keysFreshFor = 5 * time.Minute
	// keysUsableFor is how long known keys bridge an outage of the issuer.
	keysUsableFor = 24 * time.Hour
	// fetchInterval keeps tokens with unknown keys from flooding the issuer.
	fetchInterval = time.Second
)

// remoteKeys follows the keys that an issuer publishes. The key set of go-oidc
// would fetch them for every bad token, and never for a withdrawn key.
type remoteKeys struct {
	source *keySource
	turn   chan struct{} // Holds a value during a fetch.
	state  atomic.Pointer[fetchState]
}

// fetchState is the last good keys, and how the last attempt went.
type fetchState struct {
	keys         keySet
	fetched      time.Time
	began, ended time.Time
	err          error
}

func newRemoteKeys(ctx context.Context, issuer, jwksURL string) (*remoteKeys, error) {
	source, err := newKeySource(issuer, jwksURL)
	if err != nil {
		return nil, err
	}
	r := &remoteKeys{source: source, turn: make(chan struct{}, 1)}
	r.state.Store(&fetchState{})
	if err := r.fetch(ctx).err; err != nil && !errors.Is(err, errOutage) {
		return nil, err
	}
	return r, nil
}

func (r *remoteKeys) verify(ctx context.Context, token *jose.JSONWebSignature) ([]byte, error) {
	state := r.current(ctx)
	if time.Since(state.fetched) < keysUsableFor {
		payload, err := state.keys.verify(token)
		if err == nil || state.keys.hasID(token.Signatures[0].Header.KeyID) {
			return payload, err
		}
	}
	// The key may be new, and only an answer given after the token came can tell.
	keys, err := r.fetchedAfter(ctx, time.Now())
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return keys.verify(token)
}

// current has one caller renew old keys while the others go on with them.
func (r *remoteKeys) current(ctx context.Context) *fetchState {
	if state := r.state.Load(); time.Since(state.fetched) < keysFreshFor || time.Since(state.ended) < fetchInterval {
		return state
	}
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
		return r.fetch(context.WithoutCancel(ctx))
	default:
		return r.state.Load()
	}
}

func (r *remoteKeys) fetchedAfter(ctx context.Context, moment time.Time) (keySet, error) {
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	state := r.state.Load()
	rest := fetchInterval - time.Since(state.ended)
	if state.began.After(moment) || state.err != nil && rest > 0 {
		return state.keys, state.err
	}
	if retry.Sleep(ctx, rest) != nil {
		return nil, ctx.Err()
	}
	// Others share the result, so this caller's leaving must not spoil it.
	state = r.fetch(context.WithoutCancel(ctx))
	return state.keys, state.err
}

// fetch needs the turn.
func (r *remoteKeys) fetch(ctx context.Context) *fetchState {
	state := *r.state.Load()
	state.began = time.Now()
	keys, err := r.source.fetch(ctx)
	if err != nil && state.err == nil { // One line for each outage.
		slog.WarnContext(ctx, "cannot fetch the token issuer's keys", "from", cmp.Or(r.source.jwksURL, r.source.issuer), "error", err)
	}
	state.ended, state.err = time.Now(), err
	if err == nil {
		state.keys, state.fetched = keys, state.ended
	}
	r.state.Store(&state)
	return &state
}
