package changes

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"mcstore.example/mcstore/internal/channels"
	"mcstore.example/mcstore/internal/egress"
)

const deleteByID = `DELETE FROM subscriptions.subscriptions WHERE id = $1`

// A move is a step on its way into the database.
type move struct {
	*step
	bodies [][]byte
	lease  string          // set if it is for a callback
	offer  *channels.Offer // set if it is for a channel
	won    bool            // no other node, and no request, changed the subscription first
}

// commit records steps in one transaction. A list for a channel joins its queue in that same
// transaction, so it is there exactly once. A list for a callback is only claimed, and posted afterwards.
func (s *Service) commit(ctx context.Context, steps []*step) error {
	if len(steps) == 0 {
		return nil
	}
	slices.SortFunc(steps, func(a, b *step) int { return cmp.Compare(a.ID, b.ID) }) // every node locks in the same order
	var claims pgx.Batch
	moves := make([]*move, len(steps))
	for i, next := range steps {
		moves[i] = s.claim(&claims, next)
	}
	err := s.transact(ctx, func(ctx context.Context, tx pgx.Tx) error {
		if err := tx.SendBatch(ctx, &claims).Close(); err != nil {
			return err
		}
		return s.offer(ctx, tx, moves)
	})
	if err != nil {
		return err
	}
	for _, m := range moves {
		if m.won && m.offer != nil {
			s.offers.count(m.offer.Refusal)
		}
		switch {
		case m.won && m.lease != "":
			s.running.Go(func() { s.callBack(ctx, m) })
			continue
		case m.won && m.offer != nil && m.offer.Refusal != nil:
			continue
		case m.won && m.offer != nil:
			s.config.Channels.Wake(m.channel)
		}
		if !m.won || m.more {
			s.agenda.add(m.Box)
		}
	}
	return nil
}

// claim encodes a step's lists, and queues the statement that takes the step if nothing came first.
func (s *Service) claim(batch *pgx.Batch, next *step) *move {
	m := &move{step: next}
	for _, list := range next.lists {
		m.bodies = append(m.bodies, s.config.Encode(list))
	}
	var claim *pgx.QueuedQuery
	if m.channel == "" && len(m.bodies) > 0 {
		m.lease = rand.Text()
		claim = batch.Queue(`UPDATE subscriptions.subscriptions SET version = version + 1, sending = $3, lease = $4, due = now() + $5
			WHERE id = $1 AND version = $2`, m.ID, m.version, m.to.String(), m.lease, s.config.Limits.CallbackTimeout+leaseSlack)
	} else {
		claim = batch.Queue(`UPDATE subscriptions.subscriptions
			SET version = version + 1, position = $3, index = index + $4, owed = false, lease = NULL, due = NULL, failures = 0
			WHERE id = $1 AND version = $2`, m.ID, m.version, m.to.String(), len(m.bodies))
		if len(m.bodies) > 0 {
			m.offer = &channels.Offer{Channel: m.channel, MediaType: m.MediaType, Bodies: m.bodies, Box: m.Box, Revision: m.oldest}
		}
	}
	claim.Exec(func(tag pgconn.CommandTag) error {
		m.won = tag.RowsAffected() > 0
		return nil
	})
	return m
}

// offer puts the lists of the moves that were won in their channels. A subscription
// whose channel is full goes back and waits, so nothing is lost; one whose channel is gone ends.
func (s *Service) offer(ctx context.Context, tx pgx.Tx, moves []*move) error {
	moves = slices.DeleteFunc(slices.Clone(moves), func(m *move) bool { return !m.won || m.offer == nil })
	if len(moves) == 0 {
		return nil
	}
	var offers []*channels.Offer
	for _, m := range moves {
		offers = append(offers, m.offer)
	}
	var batch, refused pgx.Batch
	s.config.Channels.QueueOffers(&batch, offers)
	if err := tx.SendBatch(ctx, &batch).Close(); err != nil {
		return err
	}
	for _, m := range moves {
		switch {
		case errors.Is(m.offer.Refusal, channels.ErrFull):
			refused.Queue(`UPDATE subscriptions.subscriptions SET position = $2, index = $3, owed = $4, due = now() + $5, failures = $6 WHERE id = $1`,
				m.ID, m.Position.String(), m.Index, m.owed, egress.Backoff(m.failures), m.failures+1)
		case m.offer.Refusal != nil:
			refused.Queue(deleteByID, m.ID)
		}
	}
	if refused.Len() == 0 {
		return nil
	}
	return tx.SendBatch(ctx, &refused).Close()
}
