package channels

import (
	"cmp"
	"context"
	"slices"
	"time"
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

	hub    *Hub
	number int64 // zero until it has the channel
	hold   time.Duration
	woken  chan struct{}
	dueAt  time.Time // when what is queued will have waited long enough; zero if nothing is known to be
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
	c, err := h.claims.Ask(ctx, claim{ref, kind, r.hold})
	if err != nil || c.number == 0 {
		r.Close()
		return nil, cmp.Or[error](err, ErrNoChannel)
	}
	r.Channel, r.number = c.Channel, c.number
	h.wakeOthers(r)
	if c.waiting {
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
		if !r.dueAt.IsZero() && r.dueAt.Before(deadline) {
			until = r.dueAt
		}
		select {
		case <-r.woken:
		case <-time.After(time.Until(until)):
			if r.dueAt.IsZero() {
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
	t, err := r.hub.take(ctx, take{r.Ref, r.number, r.MaxNotifications, wait})
	switch {
	case err != nil:
		return nil, err
	case t.latest == nil:
		return nil, ErrNoChannel
	case *t.latest != r.number:
		return nil, ErrReplaced
	}
	r.dueAt = time.Time{}
	switch {
	case t.more:
		signal(r.woken)
	case t.left != nil && len(t.bodies) == 0:
		r.dueAt = time.Now().Add(*t.left)
	}
	if t.refusing && len(t.bodies) > 0 {
		r.hub.madeRoom(ctx, r.ID)
	}
	return t.notifications, nil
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
	if r.number != 0 && r.Lifetime < r.hold {
		batch := unsynced()
		batch.Queue(`UPDATE channels.channels SET held = now(), expires = now() + lifetime WHERE id = $1 AND receiver = $2`, r.ID, r.number)
		_ = h.send(context.Background(), batch) // the channel then lasts until the end of the hold
	}
}
