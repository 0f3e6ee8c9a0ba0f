// Package changes keeps the names that the first release exported for subscriptions.
//
// Deprecated: subscriptions are no projection, and are now internal. Use them through httpapi/client.
package changes

import (
	"context"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/notify/subscriptions"
)

// The types.
type (
	Change       = subscriptions.Change
	Filter       = subscriptions.Filter
	Limits       = subscriptions.Limits
	Notification = subscriptions.Notification
	Ref          = subscriptions.Ref
	Request      = subscriptions.Request
	Settings     = subscriptions.Settings
	Stats        = subscriptions.Stats
	Subscription = subscriptions.Subscription
	Term         = subscriptions.Term
	Token        = subscriptions.Token
	Update       = subscriptions.Update
)

// The default limits.
const (
	DefaultMaxDuration     = subscriptions.DefaultMaxDuration
	DefaultMaxPerUser      = subscriptions.DefaultMaxPerUser
	DefaultCallbackTimeout = subscriptions.DefaultCallbackTimeout
)

// The refusals.
var (
	ErrNoSubscription = subscriptions.ErrNoSubscription
	ErrCorrelator     = subscriptions.ErrCorrelator
)

// ParseToken reads what [Token.String] wrote. Anything else is domain.ErrInvalid.
func ParseToken(text string) (Token, error) { return subscriptions.ParseToken(text) }

// ResumeChannel lets the subscriptions that wait for room in a channel go on at once.
func ResumeChannel(ctx context.Context, pool *pgxpool.Pool, channel string) {
	subscriptions.ResumeChannel(ctx, pool, channel)
}
