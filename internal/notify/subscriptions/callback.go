package subscriptions

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/notify"
)

// leaseSlack is what a node has, beyond the time for posting, before another may repeat its attempt.
const leaseSlack = 5 * time.Second

var errWithheld = errors.New("a grant has ended or content was removed since the list was composed")

func (s *Service) post(ctx context.Context, m *move) error {
	ctx, cancel := context.WithTimeout(ctx, s.config.Limits.CallbackTimeout)
	defer cancel()
	standing, err := s.standing(ctx, m.Box)
	if err != nil {
		return err
	}
	if !notify.MayReceive(m.Subscriber, m.Box, standing.Policy, m.oldest) {
		return errWithheld
	}
	failure := egress.Post(ctx, s.client, m.NotifyURL, m.MediaType, m.bodies[0])
	s.posts.count(failure)
	return failure
}

// callBack posts the list of a move that was claimed (TS 24.282 §21.2.16.1), and records the outcome.
// If that cannot be recorded, the lease runs out and the same list goes again.
func (s *Service) callBack(ctx context.Context, m *move) {
	failure := s.post(ctx, m)

	// If the subscription was moved to a token meanwhile, sending is null and only the lease is left to end.
	const release = `UPDATE subscriptions.subscriptions SET version = version + 1, lease = NULL, `
	var batch pgx.Batch
	switch {
	case failure == nil:
		// It stays due, so that another node goes on should this one die now.
		batch.Queue(release+`position = coalesce(sending, position), index = index + (sending IS NOT NULL)::int, sending = NULL, failures = 0, due = now()
			WHERE id = $1 AND lease = $2`, m.ID, m.lease)
	case errors.Is(failure, egress.ErrGone):
		slog.Info("a subscription ends", "subscription", m.ID, "cause", failure)
		batch.Queue(deleteByID, m.ID)
	case ctx.Err() != nil, errors.Is(failure, errWithheld):
		batch.Queue(release+`due = now() WHERE id = $1 AND lease = $2`, m.ID, m.lease)
	default:
		if m.failures == 0 {
			slog.Warn("a callback failed; trying until it works or its subscription expires", "subscription", m.ID, "error", failure)
		}
		batch.Queue(release+`failures = failures + 1, due = now() + $3 WHERE id = $1 AND lease = $2`, m.ID, m.lease, egress.Backoff.Delay(m.failures))
	}
	if err := send(context.WithoutCancel(ctx), s.config.Pool, &batch); err != nil {
		slog.Warn("cannot record the outcome of a callback, which will be repeated", "subscription", m.ID, "error", err)
	}
	s.schedule.add(m.Box)
}
