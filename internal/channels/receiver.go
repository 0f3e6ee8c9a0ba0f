package channels

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	// maxDeliveryBytes bounds one answer or socket message, unless its first notification alone is larger.
	maxDeliveryBytes = 1 << 20
	// holdSlack keeps a channel while the answer to a poll is on its way.
	holdSlack = 5 * time.Second
)

// A Receiver is an open poll or socket. It is for one goroutine, and must be closed.
type Receiver struct {
	Channel

	hub     *Hub
	number  int64
	hold    time.Duration
	woken   chan struct{}
	ripe    time.Time // when what is queued will have waited long enough; zero if nothing is known to be
	claimed bool
}

// Receive opens a channel of one kind, takes it over from any earlier receiver and starts its lifetime
// again. The channel does not expire during hold. A channel of another kind is ErrNoChannel.
func (h *Hub) Receive(ctx context.Context, ref Ref, kind Kind, hold time.Duration) (*Receiver, error) {
	ref.ID = key(ref.ID)
	r := &Receiver{Channel: Channel{Ref: ref}, hub: h, woken: make(chan struct{}, 1)}
	if hold > 0 {
		r.hold = hold + holdSlack
	}
	// It listens before it looks, so that nothing can arrive in between.
	if !h.add(r) {
		return nil, ErrDraining
	}
	var found []Channel
	var waiting bool
	batch := unsynced()
	batch.Queue(`SELECT CASE WHEN node <> $4 THEN pg_notify($5, id) END FROM channels.channels WHERE `+named+` AND kind = $3 FOR NO KEY UPDATE`,
		ref.ID, ref.Owner.String(), kind, h.node, wakeChannel)
	collect(batch.Queue(`UPDATE channels.channels SET receiver = receiver + 1, node = $4, expires = now() + lifetime, held = now() + $5
		WHERE `+named+` AND kind = $3 RETURNING `+channelColumns, ref.ID, ref.Owner.String(), kind, h.node, r.hold), &found)
	batch.Queue(`SELECT coalesce((SELECT receiver FROM channels.channels WHERE id = $1), 0), EXISTS (SELECT FROM channels.queue WHERE channel = $1)`,
		ref.ID).QueryRow(func(row pgx.Row) error { return row.Scan(&r.number, &waiting) })
	if err := h.send(ctx, batch); err != nil || len(found) == 0 {
		r.Close()
		return nil, cmp.Or[error](err, ErrNoChannel)
	}
	r.Channel, r.claimed = found[0], true
	h.wakeOthers(r)
	if waiting {
		signal(r.woken)
	}
	return r, nil
}

func (h *Hub) add(r *Receiver) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.draining.Err() != nil {
		return false
	}
	h.running.Add(1)
	h.receivers[r.ID] = append(h.receivers[r.ID], r)
	return true
}

func (h *Hub) wakeOthers(r *Receiver) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, other := range h.receivers[r.ID] {
		if other != r {
			signal(other.woken)
		}
	}
}

// Next waits for notifications, and takes them off the queue. It returns when the channel's MaxNotifications
// are there or the first has waited MaxWait, and at the deadline with whatever there is.
// It fails with ErrNoChannel, ErrReplaced or ErrDraining when the receiver's time is over.
func (r *Receiver) Next(ctx context.Context, deadline time.Time) ([]Notification, error) {
	for {
		until, wait := deadline, r.MaxWait
		if !r.ripe.IsZero() && r.ripe.Before(deadline) {
			until = r.ripe
		}
		select {
		case <-r.woken:
		case <-time.After(time.Until(until)):
			if r.ripe.IsZero() {
				return nil, nil
			}
			wait = 0
		case <-r.hub.draining.Done():
			return nil, ErrDraining
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		if notifications, err := r.take(ctx, wait); len(notifications) > 0 || err != nil {
			return notifications, err
		}
	}
}

// take takes the front of the queue if that is long enough or has waited enough.
func (r *Receiver) take(ctx context.Context, wait time.Duration) ([]Notification, error) {
	var (
		latest   *int64
		refusing bool
		left     *time.Duration
		more     bool
		got      taken
	)
	batch := unsynced()
	batch.Queue(`WITH c AS (SELECT receiver, refusing FROM channels.channels WHERE id = $1 AND `+alive+`), `+front+`,
		state AS (SELECT count(*) AS n, max(bytes) AS bytes, min(arrived) + $4 - clock_timestamp() AS left_to_wait FROM front),
		taken AS (
			DELETE FROM channels.queue WHERE channel = $1 AND seq = ANY (ARRAY(
				SELECT seq FROM front, state, c
				WHERE receiver = $3 AND (n >= $2 OR state.bytes > $5 OR left_to_wait <= '0') AND (place = 1 OR front.bytes <= $5)))
			RETURNING seq, media_type, body)
		SELECT receiver, coalesce(refusing, false), left_to_wait, n >= $2 OR coalesce(bytes > $5, false), `+takenColumns+` FROM state LEFT JOIN c ON true`,
		r.ID, r.MaxNotifications, r.number, wait, maxDeliveryBytes,
	).QueryRow(func(row pgx.Row) error {
		return row.Scan(&latest, &refusing, &left, &more, &got.mediaTypes, &got.bodies)
	})
	switch err := r.hub.send(ctx, batch); {
	case err != nil:
		return nil, err
	case latest == nil:
		return nil, ErrNoChannel
	case *latest != r.number:
		return nil, ErrReplaced
	}
	r.ripe = time.Time{}
	switch {
	case more:
		signal(r.woken)
	case left != nil && len(got.bodies) == 0:
		r.ripe = time.Now().Add(*left)
	}
	if refusing && len(got.bodies) > 0 {
		r.hub.madeRoom(ctx, r.ID)
	}
	return got.notifications(), nil
}

// Close ends the receiver. If its hold would outlast the channel's lifetime, that lifetime starts now.
func (r *Receiver) Close() {
	h := r.hub
	defer h.running.Done()
	h.mu.Lock()
	if h.receivers[r.ID] = slices.DeleteFunc(h.receivers[r.ID], func(other *Receiver) bool { return other == r }); len(h.receivers[r.ID]) == 0 {
		delete(h.receivers, r.ID)
	}
	h.mu.Unlock()
	if r.claimed && r.Lifetime < r.hold {
		batch := unsynced()
		batch.Queue(`UPDATE channels.channels SET held = now(), expires = now() + lifetime WHERE id = $1 AND receiver = $2`, r.ID, r.number)
		_ = h.send(context.Background(), batch) // the channel then lasts until the end of the hold
	}
}
