package subscriptions

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"reflect"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/notify/channels"
	"mcstore.example/mcstore/internal/postgres"
)

const (
	// defaultDuration is for a client that leaves the choice to the server.
	defaultDuration = 24 * time.Hour
	// maxSettingsBytes is low because settings are read for each delivery.
	maxSettingsBytes = 64 << 10
)

// Request asks for a subscription.
type Request struct {
	Box, Subscriber domain.MCDataID
	Settings
	Duration time.Duration // zero leaves the choice to the server
	From     *Token        // nil for now
	// ChannelSecret is set if NotifyURL has the form of the callback URL of a channel.
	ChannelSecret string
}

// Update changes a subscription. A nil field leaves that as it is.
type Update struct {
	Duration *time.Duration // from now; zero leaves the choice to the server
	From     *Token
}

func (s *Service) grant(duration time.Duration) time.Duration {
	return min(cmp.Or(duration, defaultDuration), s.config.Limits.MaxDuration)
}

// Subscribe makes a subscription, which is durable on return. The box need not exist yet. If the subscriber has
// one with the same correlator, that one is updated and returned, or the error is ErrCorrelator.
func (s *Service) Subscribe(ctx context.Context, r Request) (sub Subscription, created bool, err error) {
	if _, err := r.Filter.criteria(); err != nil {
		return sub, false, err
	}
	settings, err := json.Marshal(r.Settings)
	if err != nil {
		return sub, false, err
	}
	if len(settings) > maxSettingsBytes {
		return sub, false, domain.ErrTooLarge.About("nmsSubscription").Because("%d bytes, and the limit is %d", len(settings), maxSettingsBytes)
	}
	channel, err := s.route(ctx, r)
	if err != nil {
		return sub, false, err
	}
	standing, err := s.standing(ctx, r.Box)
	if err != nil {
		return sub, false, err
	}
	now := tokenAt(standing.Revision, standing.Hash)
	var correlator []byte
	if r.Correlator != "" {
		sum := sha256.Sum256([]byte(r.Correlator))
		correlator = sum[:]
	}

	var batch pgx.Batch
	var found []Subscription
	id, box, subscriber := rand.Text(), r.Box.String(), r.Subscriber.String()
	batch.Queue(`SELECT pg_advisory_xact_lock(hashtextextended('subscriptions of ' || $1, 0))`, subscriber)
	batch.Queue(`DELETE FROM subscriptions.subscriptions WHERE box = $1 AND subscriber = $2 AND correlator = $3 AND NOT `+alive, box, subscriber, correlator)
	batch.Queue(`INSERT INTO subscriptions.subscriptions (id, box, subscriber, correlator, settings, channel, expires, live_from, position)
		SELECT $1, $2, $3, $4, $5, nullif($6, ''), now() + $7, $8, $9
		WHERE (SELECT count(*) FROM subscriptions.subscriptions WHERE box = $2 AND subscriber = $3 AND `+alive+`) < $10
		ON CONFLICT (box, subscriber, correlator) DO NOTHING`,
		id, box, subscriber, correlator, settings, channel, s.grant(r.Duration), now.revision, cmp.Or(r.From, &now).String(), s.config.Limits.MaxPerUser)
	batch.Queue(`SELECT pg_notify($1, $2)`, attendChannel, box)
	batch.Queue(`SELECT `+subscriptionColumns+` FROM subscriptions.subscriptions WHERE box = $1 AND subscriber = $2 AND (id = $3 OR correlator = $4)`,
		box, subscriber, id, correlator).Query(func(rows pgx.Rows) (err error) {
		found, err = pgx.CollectRows(rows, scanSubscription)
		return err
	})
	switch err := send(ctx, s.config.Pool, &batch); {
	case err != nil:
		return sub, false, err
	case len(found) == 0:
		return sub, false, domain.ErrTooMany.About("nmsSubscription").
			Because("a user has at most %d subscriptions to a box; delete one", s.config.Limits.MaxPerUser)
	case found[0].ID == id:
		return found[0], true, nil
	case !found[0].asks(r.Settings):
		return sub, false, ErrCorrelator
	}
	sub, err = s.Update(ctx, found[0].Ref, Update{Duration: &r.Duration, From: r.From})
	return sub, false, err
}

// asks reports whether two requests are the same, though they may have reached different nodes.
func (s Settings) asks(same Settings) bool {
	same.BoxURL = s.BoxURL
	return reflect.DeepEqual(s, same)
}

// route returns the subscriber's channel that a request names, or "" for an allowed callback.
func (s *Service) route(ctx context.Context, r Request) (channel string, err error) {
	if r.ChannelSecret != "" {
		c, err := s.config.Channels.Find(ctx, r.ChannelSecret)
		switch {
		case err == nil && c.Owner == r.Subscriber:
			return c.ID, nil
		case err != nil && !errors.Is(err, channels.ErrNoChannel):
			return "", err
		}
	}
	if !s.config.Callbacks.Origins.Allows(r.NotifyURL) {
		return "", domain.ErrInvalid.About("notifyURL").
			Because("neither the callbackURL of a live channel of yours, nor at an origin that the operator has allowed with --callback-origin")
	}
	return "", nil
}

const (
	// alive is the condition on a subscription that the sweep may not have got to yet. Its form keeps the planner off that index.
	alive = `(expires - now() > '0')`
	// named is the condition for the live subscription whose Ref is in $1 to $3.
	named = `id = $1 AND box || '' = $2 AND subscriber = $3 AND ` + alive
)

// one runs a statement on the subscription that is named, with more arguments from $4 on.
func (s *Service) one(ctx context.Context, ref Ref, sql string, more ...any) (Subscription, error) {
	args := append([]any{domain.CleanText(ref.ID), ref.Box.String(), ref.Subscriber.String()}, more...)
	found, err := postgres.Query(ctx, s.db, scanSubscription, sql, args...)
	if err != nil || len(found) == 0 {
		return Subscription{}, cmp.Or[error](err, ErrNoSubscription)
	}
	return found[0], nil
}

// Get returns a subscription, or ErrNoSubscription.
func (s *Service) Get(ctx context.Context, ref Ref) (Subscription, error) {
	return s.one(ctx, ref, `SELECT `+subscriptionColumns+` FROM subscriptions.subscriptions WHERE `+named)
}

// List returns one user's subscriptions to a box.
func (s *Service) List(ctx context.Context, box, subscriber domain.MCDataID) ([]Subscription, error) {
	return postgres.Query(ctx, s.db, scanSubscription, `SELECT `+subscriptionColumns+` FROM subscriptions.subscriptions
		WHERE box = $1 AND subscriber = $2 AND `+alive+` ORDER BY id || ''`, box.String(), subscriber.String())
}

// Update renews a subscription, moves it to a token, or both. The list with the Index of the result begins at its Position.
func (s *Service) Update(ctx context.Context, ref Ref, u Update) (Subscription, error) {
	if u.Duration != nil {
		u.Duration = new(s.grant(*u.Duration))
	}
	if u.From == nil {
		return s.one(ctx, ref, `UPDATE subscriptions.subscriptions SET expires = coalesce(now() + $4, expires)
			WHERE `+named+` RETURNING `+subscriptionColumns, u.Duration)
	}
	standing, err := s.standing(ctx, ref.Box)
	if err != nil {
		return Subscription{}, err
	}
	// A list that the callback may have seen keeps its index, and an attempt under way ends before the next begins.
	return s.one(ctx, ref, `WITH moved AS (
			UPDATE subscriptions.subscriptions SET expires = coalesce(now() + $4, expires), position = $5, replay_through = $7, version = version + 1,
				index = index + (sending IS NOT NULL)::int, sending = NULL, failures = 0, due = CASE WHEN lease IS NOT NULL THEN due END
			WHERE `+named+` RETURNING *)
		SELECT `+subscriptionColumns+` FROM moved, pg_notify($6, box)`, u.Duration, u.From.String(), attendChannel, standing.Revision)
}

// Delete ends a subscription, or is ErrNoSubscription.
func (s *Service) Delete(ctx context.Context, ref Ref) error {
	_, err := s.one(ctx, ref, `WITH gone AS (DELETE FROM subscriptions.subscriptions WHERE `+named+` RETURNING *)
		SELECT `+subscriptionColumns+` FROM gone, pg_notify($4, box)`, attendChannel)
	return err
}

// ResumeChannel lets the subscriptions that wait for room in a channel go on at once. If it fails, they go on a little later.
func ResumeChannel(ctx context.Context, pool *pgxpool.Pool, channel string) {
	var batch pgx.Batch
	batch.Queue(`WITH resumed AS (
			UPDATE subscriptions.subscriptions SET due = now(), failures = 0, version = version + 1 WHERE id = ANY (ARRAY(
				SELECT id FROM subscriptions.subscriptions WHERE channel = $1 AND due - now() > '0' FOR UPDATE SKIP LOCKED))
			RETURNING box)
		SELECT pg_notify($2, box) FROM resumed`, channel, attendChannel)
	_ = send(ctx, pool, &batch)
}
