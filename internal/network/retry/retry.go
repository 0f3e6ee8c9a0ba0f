// Package retry paces attempts at something that may fail.
package retry

import (
	"context"
	"time"

	"github.com/cenkalti/backoff/v5"
)

// Backoff doubles the delay between attempts, from First up to Longest.
type Backoff struct{ First, Longest time.Duration }

// Delay is how long to wait after a failure that followed so many others. It lies at random between
// half of the step and the whole, so that a server that comes back is not met by everyone at once.
func (b Backoff) Delay(earlierFailures int) time.Duration {
	const mostDoublings = 32
	steps := backoff.ExponentialBackOff{InitialInterval: b.First * 3 / 4, MaxInterval: b.Longest * 3 / 4, Multiplier: 2, RandomizationFactor: 1.0 / 3}
	for range min(earlierFailures, mostDoublings) {
		steps.NextBackOff()
	}
	return steps.NextBackOff()
}

// Wait sleeps for Delay.
func (b Backoff) Wait(ctx context.Context, earlierFailures int) error {
	return Sleep(ctx, b.Delay(earlierFailures))
}

// Sleep returns nil after d, or the cause of ctx if that ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}
