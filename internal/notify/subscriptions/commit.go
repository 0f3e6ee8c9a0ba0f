package subscriptions

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/notify/channels"
)

const deleteByID = `DELETE FROM subscriptions.subscriptions WHERE id = $1`

// A user's moves share a commit with those of others only if they are this few and this small.
const (
	maxSharedMoves = 16
	maxSharedBytes = 64 << 10
)

// A move is a step on its way into the database.
type move struct {
	*step
	job    *job
	bodies [][]byte
	lease  string          // set if it is for a callback
	offer  *channels.Offer // set if it is for a channel
	won    bool            // no other node, and no request, changed the subscription first
}

func (m *move) bytes() (size int) {
	for _, body := range m.bodies {
		size += len(body)
	}
	return size
}

func (s *Service) commitShared(ctx context.Context, moves [][]*move) ([]struct{}, error) {
	return make([]struct{}, len(moves)), s.commit(ctx, slices.Concat(moves...))
}

// commit records moves in one transaction. A list for a channel joins its queue in that same
// transaction, so it is there exactly once. A list for a callback is only claimed, and posted afterwards.
func (s *Service) commit(ctx context.Context, moves []*move) error {
	if len(moves) == 0 {
		return nil
	}
	slices.SortFunc(moves, func(a, b *move) int { return cmp.Compare(a.ID, b.ID) }) // every node locks in the same order
	return s.transact(ctx, func(ctx context.Context, tx pgx.Tx) error {
		if err := s.claim(ctx, tx, moves); err != nil {
			return err
		}
		return s.offer(ctx, tx, moves)
	})
}

// committed does what follows from a recorded move, and reports whether its subscription has to be looked at again now.
func (s *Service) committed(ctx context.Context, m *move) (again bool) {
	switch {
	case !m.won:
		return true
	case m.lease != "":
		s.running.Go(func() { s.callBack(ctx, m) })
		return false
	case m.offer == nil:
		return m.more
	}
	if s.offers.count(m.offer.Refusal); m.offer.Refusal != nil {
		return false
	}
	s.config.Channels.Wake(m.channel)
	return m.more
}

// moveOf encodes a step's lists.
func (s *Service) moveOf(j *job, next *step) *move {
	m := &move{step: next, job: j}
	for _, list := range next.lists {
		m.bodies = append(m.bodies, s.config.Encode(list))
	}
	switch {
	case len(m.bodies) == 0:
	case m.channel == "":
		m.lease = rand.Text()
	default:
		m.offer = &channels.Offer{Channel: m.channel, MediaType: m.MediaType, Bodies: m.bodies, Box: m.Box, Revision: m.oldest}
	}
	return m
}

// claim updates each subscription whose version is still the one that its move started from.
// A move with a lease records only where it will end; the position follows once the callback has answered.
func (s *Service) claim(ctx context.Context, tx pgx.Tx, moves []*move) error {
	var ids, targets, leases []string
	var versions, lists []int64
	for _, m := range moves {
		ids, targets, leases = append(ids, m.ID), append(targets, m.to.String()), append(leases, m.lease)
		versions, lists = append(versions, m.version), append(lists, int64(len(m.bodies)))
	}
	rows, _ := tx.Query(ctx, `UPDATE subscriptions.subscriptions s SET version = s.version + 1, lease = nullif(m.lease, ''),
			position = CASE WHEN m.lease = '' THEN m.target ELSE position END,
			index = CASE WHEN m.lease = '' THEN index + m.lists ELSE index END,
			failures = CASE WHEN m.lease = '' THEN 0 ELSE failures END,
			sending = CASE WHEN m.lease <> '' THEN m.target ELSE sending END,
			due = CASE WHEN m.lease <> '' THEN now() + $6 END
		FROM unnest($1::text[], $2::bigint[], $3::text[], $4::text[], $5::bigint[]) WITH ORDINALITY AS m (id, version, target, lease, lists, place)
		WHERE s.id = ANY (ARRAY[m.id]) AND s.version = m.version RETURNING m.place - 1`,
		ids, versions, targets, leases, lists, s.config.Limits.CallbackTimeout+leaseSlack) // the rows carry the error
	won, err := pgx.CollectRows(rows, pgx.RowTo[int])
	for _, place := range won {
		moves[place].won = true
	}
	return err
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
			refused.Queue(`UPDATE subscriptions.subscriptions SET position = $2, index = $3, due = now() + $4, failures = $5 WHERE id = $1`,
				m.ID, m.Position.String(), m.Index, egress.Backoff.Delay(m.failures), m.failures+1)
		case m.offer.Refusal != nil:
			refused.Queue(deleteByID, m.ID)
		}
	}
	if refused.Len() == 0 {
		return nil
	}
	return tx.SendBatch(ctx, &refused).Close()
}
