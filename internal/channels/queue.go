package channels

import (
	"cmp"
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
)

// leastWeight is the least that a notification counts towards the size of a queue, which bounds their number too.
const leastWeight = 4 << 10

// Notification is one document for a device.
type Notification struct {
	MediaType string
	Body      []byte
}

// An Offer is notifications for one channel, which takes all of them or none.
type Offer struct {
	Channel   string
	MediaType string
	Bodies    [][]byte
	// Box is the one that the notifications are about, if it is in this store. A removal through Revision drops them.
	Box      domain.MCDataID
	Revision uint64

	// Refusal is set when the offer has been made: nil, ErrNoChannel or ErrFull.
	Refusal error
}

// QueueOffers adds offers to a batch, so that they can commit with the caller's own statements.
// Once that has happened, the caller must [Hub.Wake] each channel that took one.
func (h *Hub) QueueOffers(batch *pgx.Batch, offers []*Offer) {
	// Every node locks channels in the same order.
	for _, o := range slices.SortedStableFunc(slices.Values(offers), func(a, b *Offer) int { return cmp.Compare(a.Channel, b.Channel) }) {
		batch.Queue(`WITH c AS (
				UPDATE channels.channels SET
					refusing = (SELECT coalesce(sum(greatest(length(body), $2)), 0) FROM channels.queue WHERE channel = $1) >= $3,
					push_due = CASE WHEN kind = 'push' THEN coalesce(push_due, now()) END
				WHERE id = $1 AND `+alive+` RETURNING refusing, node, kind),
			added AS (
				INSERT INTO channels.queue (channel, media_type, body, box, revision)
				SELECT $1, $4, body, nullif($6, ''), $7 FROM c, unnest($5::bytea[]) WITH ORDINALITY AS n (body, place)
				WHERE NOT refusing ORDER BY place)
			SELECT refusing, CASE WHEN refusing THEN NULL WHEN kind = 'push' THEN pg_notify($8, $9) WHEN node <> $10 THEN pg_notify($8, $1) END FROM c`,
			o.Channel, leastWeight, h.config.Limits.QueueBytes, o.MediaType, o.Bodies, o.Box.String(), o.Revision, wakeChannel, pushSignal, h.node,
		).Query(func(rows pgx.Rows) error {
			o.Refusal = ErrNoChannel
			var full bool
			_, err := pgx.ForEachRow(rows, []any{&full, nil}, func() error {
				if o.Refusal = nil; full {
					o.Refusal = ErrFull
				}
				return nil
			})
			return err
		})
	}
}

// Post queues a notification from another server. It is durable on return, or refused with ErrNoChannel or ErrFull.
func (h *Hub) Post(ctx context.Context, channel string, n Notification) error {
	var batch pgx.Batch
	offer := &Offer{Channel: channel, MediaType: n.MediaType, Bodies: [][]byte{n.Body}}
	h.QueueOffers(&batch, []*Offer{offer})
	if err := cmp.Or(h.send(ctx, &batch), offer.Refusal); err != nil {
		return err
	}
	h.Wake(channel)
	return nil
}

// DropRemoved drops what was offered about a box up to a revision, and returns the channels that lost something.
func DropRemoved(ctx context.Context, tx pgx.Tx, box domain.MCDataID, through uint64) ([]string, error) {
	rows, _ := tx.Query(ctx, `WITH dropped AS (DELETE FROM channels.queue WHERE box = $1 AND revision <= $2 RETURNING channel)
		SELECT DISTINCT channel FROM dropped`, box.String(), through) // the rows carry the error
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

// DropBox drops all that a channel was offered about a box.
func DropBox(ctx context.Context, tx pgx.Tx, channel string, box domain.MCDataID) error {
	_, err := tx.Exec(ctx, `DELETE FROM channels.queue WHERE channel = $1 AND box = $2`, channel, box.String())
	return err
}

// QueuedBoxes lists the boxes about which anything is queued.
func (h *Hub) QueuedBoxes(ctx context.Context) (boxes []string, err error) {
	var batch pgx.Batch
	batch.Queue(`SELECT DISTINCT box FROM channels.queue WHERE box IS NOT NULL`).Query(func(rows pgx.Rows) (err error) {
		boxes, err = pgx.CollectRows(rows, pgx.RowTo[string])
		return err
	})
	err = h.send(ctx, &batch)
	return boxes, err
}

// front is the table of the first $2 notifications of the channel $1, each with the bytes up to its end.
const front = `front AS (
	SELECT seq, arrived, row_number() OVER w AS place, sum(size) OVER w AS bytes
	FROM (SELECT seq, arrived, length(body) AS size FROM channels.queue WHERE channel = $1 ORDER BY seq LIMIT $2) q
	WINDOW w AS (ORDER BY seq))`

// takenColumns gathers the rows of a table named taken.
const takenColumns = `ARRAY(SELECT media_type FROM taken ORDER BY seq), ARRAY(SELECT body FROM taken ORDER BY seq)`

// taken receives takenColumns.
type taken struct {
	mediaTypes []string
	bodies     [][]byte
}

func (t taken) notifications() []Notification {
	list := make([]Notification, len(t.bodies))
	for i, body := range t.bodies {
		list[i] = Notification{MediaType: t.mediaTypes[i], Body: body}
	}
	return list
}

// madeRoom follows a taking from the queue of a channel that had refused an offer.
func (h *Hub) madeRoom(ctx context.Context, channel string) {
	if h.config.OnRoom != nil {
		h.config.OnRoom(ctx, channel)
	}
}
