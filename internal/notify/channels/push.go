package channels

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/internal/network/egress"
)

const (
	// maxPushBytes leaves room for a list round the notifications in the 4 KiB that push services carry.
	maxPushBytes = 3 << 10
	pushTimeout  = 10 * time.Second
	// pushLease is how long other nodes leave a channel to the one that is pushing for it.
	pushLease = pushTimeout + 2*queryTimeout
	// largePollWindow is how long the URL of a large poll lasts after its last use.
	largePollWindow = 2 * time.Minute
	pushesAtOnce    = 256 // claimed by one statement
)

// A PushMessage holds notifications, or else tells the device to poll for them before PollUntil.
type PushMessage struct {
	Channel       Channel
	Notifications []Notification
	PollUntil     time.Time
}

// A PushFunc hands a message to the device's push service. An error that matches egress.ErrGone
// ends the channel, egress.ErrTooLarge drops the notifications, and any other is followed by another try.
type PushFunc func(context.Context, PushMessage) error

// startPushes claims the channels that have a push due, and pushes for each on its own.
func (h *Hub) startPushes(ctx context.Context) error {
	var batch pgx.Batch
	var due []Channel
	collect(batch.Queue(`UPDATE channels.channels SET push_due = now() + $1 WHERE id = ANY (ARRAY(
			SELECT id FROM channels.channels WHERE push_due <= now() AND `+alive+` ORDER BY push_due LIMIT $2 FOR NO KEY UPDATE SKIP LOCKED))
		RETURNING `+channelColumns, pushLease, pushesAtOnce), &due)
	if err := h.send(ctx, &batch); err != nil {
		return err
	}
	for _, c := range due {
		h.running.Go(func() {
			if err := h.push(ctx, c); err != nil && ctx.Err() == nil {
				slog.Warn("a push is put off", "channel", c.ID, "error", err)
			}
		})
	}
	if len(due) == pushesAtOnce {
		signal(h.pushes)
	}
	return nil
}

func (h *Hub) push(ctx context.Context, c Channel) error {
	a, err := h.preparePush(ctx, c)
	if err != nil {
		return err
	}
	var failure error
	if len(a.Notifications) > 0 || !a.PollUntil.IsZero() {
		limited, cancel := context.WithTimeout(ctx, pushTimeout)
		failure = h.config.Push(limited, a.PushMessage)
		cancel()
		h.counters.countPush(failure)
	}
	ctx = context.WithoutCancel(ctx) // a node that stops still hands the channel back
	switch {
	case failure == nil, errors.Is(failure, egress.ErrTooLarge):
		return errors.Join(failure, h.finishPush(ctx, a))
	case errors.Is(failure, egress.ErrGone):
		return h.Delete(ctx, c.Ref)
	}
	return errors.Join(failure, h.exec(ctx, `UPDATE channels.channels SET push_due = now() + $2, push_tries = push_tries + 1
		WHERE id = $1 AND push_due = $3`, c.ID, egress.Backoff.Delay(a.tries), a.lease))
}

// An attempt is one push under way.
type attempt struct {
	PushMessage
	last  int64      // the place in the queue up to which it goes
	tries int        // that have failed before
	lease *time.Time // push_due as claimed; another value means that a large poll or another node has taken over
}

func (h *Hub) preparePush(ctx context.Context, c Channel) (a attempt, err error) {
	got := taken{owner: c.Owner}
	var pollUntil *time.Time
	var batch pgx.Batch
	batch.Queue(`WITH `+front+`,
		large AS (SELECT $4 AND (count(*) = $2 OR max(bytes) > $3) AS yes FROM front),
		taken AS (SELECT `+queueColumns+` FROM channels.queue WHERE channel = $1 AND seq = ANY (ARRAY(
			SELECT seq FROM front, large WHERE NOT yes AND place < $2 AND (place = 1 OR bytes <= $3)))),
		c AS (UPDATE channels.channels SET poll_until = CASE WHEN (SELECT yes FROM large) THEN now() + $5 END WHERE id = $1 RETURNING poll_until, push_due, push_tries)
		SELECT (SELECT poll_until FROM c), (SELECT push_due FROM c), coalesce((SELECT push_tries FROM c), 0), (SELECT coalesce(max(seq), 0) FROM taken), `+takenColumns,
		c.ID, c.MaxNotifications+1, maxPushBytes, c.Device.MaxPolled > 0, largePollWindow,
	).QueryRow(func(row pgx.Row) error {
		return row.Scan(got.scanAfter(&pollUntil, &a.lease, &a.tries, &a.last)...)
	})
	if err = h.send(ctx, &batch); err == nil {
		err = h.screen(ctx, &got)
	}
	a.PushMessage = PushMessage{Channel: c, Notifications: got.notifications}
	if pollUntil != nil {
		a.PollUntil = pollUntil.UTC()
	}
	return a, err
}

// lockChannel keeps offers out, so that the statements after it see the whole queue.
const lockChannel = `SELECT FROM channels.channels WHERE id = $1 FOR NO KEY UPDATE`

// finishPush drops what was pushed. A device that was told to poll is told again if it has not done so in time.
func (h *Hub) finishPush(ctx context.Context, a attempt) error {
	c := a.Channel
	var refusing bool
	batch := unsynced()
	batch.Queue(lockChannel, c.ID)
	batch.Queue(`DELETE FROM channels.queue WHERE channel = $1 AND seq <= $2`, c.ID, a.last)
	batch.Queue(`WITH c AS (
			UPDATE channels.channels SET push_tries = 0,
				push_due = CASE WHEN EXISTS (SELECT FROM channels.queue WHERE channel = $1) THEN greatest(poll_until, now()) END
			WHERE id = $1 AND push_due = $2 RETURNING refusing)
		SELECT EXISTS (SELECT FROM c WHERE refusing)`, c.ID, a.lease).QueryRow(func(row pgx.Row) error { return row.Scan(&refusing) })
	if err := h.send(ctx, batch); err != nil {
		return err
	}
	if refusing {
		h.madeRoom(ctx, c.ID)
	}
	signal(h.pushes)
	return nil
}

// TakeLarge answers one request of a large poll. After the complete answer, and
// whenever the device has not been told to poll, it is ErrNoChannel.
func (h *Hub) TakeLarge(ctx context.Context, ref Ref) (notifications []Notification, complete bool, err error) {
	c, err := h.Get(ctx, ref)
	if err != nil {
		return nil, false, err
	}
	got := taken{owner: c.Owner}
	var open, refusing bool
	batch := unsynced()
	batch.Queue(lockChannel, c.ID)
	batch.Queue(`WITH `+front+`, taken AS (
			DELETE FROM channels.queue WHERE channel = $1 AND seq = ANY (ARRAY(SELECT seq FROM front WHERE place = 1 OR bytes <= $3))
				AND (SELECT poll_until > now() FROM channels.channels WHERE id = $1)
			RETURNING `+queueColumns+`)
		SELECT `+takenColumns, c.ID, c.Device.MaxPolled, maxDeliveryBytes,
	).QueryRow(func(row pgx.Row) error { return row.Scan(got.scanAfter()...) })
	batch.Queue(`UPDATE channels.channels SET (poll_until, push_due) = (
			SELECT until, until FROM (SELECT CASE WHEN EXISTS (SELECT FROM channels.queue WHERE channel = $1) THEN now() + $2 END) AS next (until))
		WHERE id = $1 AND poll_until > now() RETURNING poll_until IS NULL, refusing`, c.ID, largePollWindow,
	).Query(func(rows pgx.Rows) error {
		tag, err := pgx.ForEachRow(rows, []any{&complete, &refusing}, func() error { return nil })
		open = tag.RowsAffected() > 0
		return err
	})
	switch err := h.send(ctx, batch); {
	case err != nil:
		return nil, false, err
	case !open:
		return nil, false, ErrNoChannel.Because("this channel has nothing to poll at this URL now")
	case refusing:
		h.madeRoom(ctx, c.ID)
	}
	err = h.screen(ctx, &got)
	return got.notifications, complete, err
}
