package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/network/retry"
)

const (
	defaultInterval = 30 * time.Second
	defaultLifetime = time.Hour
)

// A Method is how a device learns of changes.
type Method string

// The methods.
const (
	ByLongPoll  Method = "poll"      // a subscription, and a LongPolling channel
	ByWebSocket Method = "websocket" // a subscription, and a WebSockets channel
	BySearch    Method = "search"    // searches at each interval, with no notification server
)

// SyncOptions are the settings of [Client.Sync] and [Client.Watch]. A nil pointer is the defaults.
type SyncOptions struct {
	// Method is ByLongPoll by default.
	Method Method
	// Filter picks the objects to follow. The default is all of them.
	Filter *nms.SearchCriteria
	// Attributes names those that Watch is to get in object events. Sync has them all.
	Attributes []string
	// Interval is the time between searches, or between checks that the
	// latest notification was not lost. The default is 30 seconds.
	Interval time.Duration
	// Lifetime is what is asked for the channel and the subscription, and so
	// how long they outlast a device that disappears. The default is an hour.
	Lifetime time.Duration
	// Retrying, if set, is told of each interruption, and of the pause before the next attempt.
	Retrying func(err error, pause time.Duration)
}

func (o *SyncOptions) withDefaults() (SyncOptions, error) {
	full := valueOf(o)
	full.Method = cmp.Or(full.Method, ByLongPoll)
	full.Interval, full.Lifetime = cmp.Or(full.Interval, defaultInterval), cmp.Or(full.Lifetime, defaultLifetime)
	switch {
	case full.Method != ByLongPoll && full.Method != ByWebSocket && full.Method != BySearch:
		return full, fmt.Errorf("%w: the method %q is not %s, %s or %s", ErrInvalid, full.Method, ByLongPoll, ByWebSocket, BySearch)
	case full.Interval < 0 || full.Lifetime < 0:
		return full, fmt.Errorf("%w: an interval or a lifetime is negative", ErrInvalid)
	}
	return full, nil
}

func (o *SyncOptions) seconds() uint32 {
	return uint32(min(math.Ceil(o.Lifetime.Seconds()), math.MaxInt32))
}

// persist starts session again after each ErrUnavailable. The pause grows until a session says that it is healthy.
func (o *SyncOptions) persist(ctx context.Context, session func(ctx context.Context, healthy func()) error) error {
	for failures := 0; ; {
		err := session(ctx, func() { failures = 0 })
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if !errors.Is(err, ErrUnavailable) {
			return err
		}
		failures++
		pause := backoff(failures, err)
		if o.Retrying != nil {
			o.Retrying(err, pause)
		}
		if err := retry.Sleep(ctx, pause); err != nil {
			return err
		}
	}
}
