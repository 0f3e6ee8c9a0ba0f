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
	for _, places := range lockOrder(offers, func(o *Offer) string { return o.Channel }) {
		h.queueOffers(batch, offers, places)
	}
}

func (h *Hub) queueOffers(batch *pgx.Batch, offers []*Offer, places []int) {
	var channels, mediaTypes, boxes []string
	var revisions []uint64
	var bodies [][]byte
	var owners []int // of each body: the place of its offer
	for _, place := range places {
		o := offers[place]
		channels, mediaTypes = append(channels, o.Channel), append(mediaTypes, o.MediaType)
		boxes, revisions = append(boxes, o.Box.String()), append(revisions, o.Revision)
		bodies, owners = append(bodies, o.Bodies...), append(owners, slices.Repeat([]int{place}, len(o.Bodies))...)
		o.Refusal = ErrNoChannel
	}
	batch.Queue(`WITH c AS (
			UPDATE channels.channels SET
				refusing = (SELECT coalesce(sum(greatest(length(body), $8)), 0) FROM channels.queue WHERE channel = o.channel) >= $9,
				push_due = CASE WHEN kind = 'push' THEN coalesce(push_due, now()) END
			FROM unnest($1::integer[], $2::text[], $3::text[], $4::text[], $5::bigint[]) AS o (place, channel, media_type, box, revision)
			WHERE id = ANY (ARRAY[o.channel]) AND `+alive+` RETURNING o.*, refusing, node, kind),
		added AS (
			INSERT INTO channels.queue (channel, media_type, body, box, revision)
			SELECT channel, media_type, body, nullif(box, ''), revision
			FROM c JOIN unnest($6::integer[], $7::bytea[]) WITH ORDINALITY AS n (place, body, turn) USING (place)
			WHERE NOT refusing ORDER BY turn)
		SELECT place, refusing, CASE WHEN refusing THEN NULL WHEN kind = 'push' THEN pg_notify($10, $11) WHEN node <> $12 THEN pg_notify($10, channel) END FROM c`,
		places, channels, mediaTypes, boxes, revisions, owners, bodies, leastWeight, h.config.Limits.QueueBytes, wakeChannel, pushSignal, h.node,
	).Query(func(rows pgx.Rows) error {
		var place int
		var full bool
		_, err := pgx.ForEachRow(rows, []any{&place, &full, nil}, func() error {
			if offers[place].Refusal = nil; full {
				offers[place].Refusal = ErrFull
			}
			return nil
		})
		return err
	})
}

// lockOrder gives the places of items, in the order in which every node locks their channels.
// A statement can change a row only once, so a second item of a channel goes in a second list, and so on.
func lockOrder[T any](items []T, channelOf func(T) string) (lists [][]int) {
	met := make(map[string]int, len(items))
	for place, item := range items {
		n := met[channelOf(item)]
		if met[channelOf(item)]++; n == len(lists) {
			lists = append(lists, nil)
		}
		lists[n] = append(lists[n], place)
	}
	for _, places := range lists {
		slices.SortFunc(places, func(a, b int) int { return cmp.Compare(channelOf(items[a]), channelOf(items[b])) })
	}
	return lists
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

// DropRemoved drops what was offered about a box up to a revision.
func (h *Hub) DropRemoved(ctx context.Context, box domain.MCDataID, through uint64) error {
	return h.exec(ctx, `DELETE FROM channels.queue WHERE box = $1 AND revision <= $2`, box.String(), through)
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

// frontOf is a query for the first notifications of a channel, each with the bytes up to its end. The arguments are SQL.
func frontOf(channel, most string) string {
	return `SELECT seq, arrived, row_number() OVER w AS place, sum(size) OVER w AS bytes
		FROM (SELECT seq, arrived, length(body) AS size FROM channels.queue WHERE channel = ` + channel + ` ORDER BY seq LIMIT ` + most + `) q
		WINDOW w AS (ORDER BY seq)`
}

// front is that table for the channel $1, and $2 notifications.
var front = `front AS (` + frontOf("$1", "$2") + `)`

// madeRoom follows a taking from the queue of a channel that had refused an offer.
func (h *Hub) madeRoom(ctx context.Context, channel string) {
	batch := unsynced()
	batch.Queue(`SELECT pg_notify($1, $2)`, wakeChannel, roomPrefix+channel)
	_ = h.send(ctx, batch) // whoever was refused also tries again unasked
}
