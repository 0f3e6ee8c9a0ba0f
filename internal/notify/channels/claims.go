package channels

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// A claim is a receiver's request to become the latest of its channel.
type claim struct {
	Ref
	kind Kind
	hold time.Duration
}

type claimed struct {
	Channel
	number  int64 // the receiver's; zero if there is no such channel
	waiting bool  // the queue is not empty
}

// claimAll carries on if its sender leaves, so that a receiver does not take a channel over twice.
func (h *Hub) claimAll(ctx context.Context, claims []claim) ([]claimed, error) {
	answers, ids := make([]claimed, len(claims)), make([]string, len(claims))
	for i, c := range claims {
		ids[i] = c.ID
	}
	batch := unsynced()
	for _, places := range lockOrder(claims, func(c claim) string { return c.ID }) {
		h.queueClaims(batch, claims, places, answers)
	}
	// A statement of its own sees what an offer added while the claims waited for its lock.
	batch.Queue(`SELECT place - 1 FROM unnest($1::text[]) WITH ORDINALITY AS wanted (id, place),
		LATERAL (SELECT FROM channels.queue WHERE channel = wanted.id LIMIT 1) q`, ids).Query(func(rows pgx.Rows) error {
		places, err := pgx.CollectRows(rows, pgx.RowTo[int])
		for _, place := range places {
			answers[place].waiting = true
		}
		return err
	})
	return answers, h.send(context.WithoutCancel(ctx), batch)
}

func (h *Hub) queueClaims(batch *pgx.Batch, claims []claim, places []int, answers []claimed) {
	var ids, owners, kinds []string
	var holds []time.Duration
	for _, place := range places {
		c := claims[place]
		ids, owners, kinds, holds = append(ids, c.ID), append(owners, c.Owner.String()), append(kinds, string(c.kind)), append(holds, c.hold)
	}
	batch.Queue(`UPDATE channels.channels SET receiver = receiver + 1, node = $6, expires = now() + lifetime, held = now() + hold
		FROM unnest($1::integer[], $2::text[], $3::text[], $4::text[], $5::interval[]) AS w (place, wanted_id, wanted_owner, wanted_kind, hold), LATERAL (
			SELECT node AS earlier FROM channels.channels
			WHERE id = wanted_id AND owner || '' = wanted_owner AND kind = wanted_kind AND `+alive+` FOR NO KEY UPDATE) locked
		WHERE id = ANY (ARRAY[wanted_id])
		RETURNING `+channelColumns+`, place, receiver, CASE WHEN earlier <> $6 THEN pg_notify($7, id) END`,
		places, ids, owners, kinds, holds, h.node, wakeChannel,
	).Query(func(rows pgx.Rows) error {
		for rows.Next() {
			var place int
			var number int64
			c, err := scanChannelAnd(rows, &place, &number, nil)
			if err != nil {
				return err
			}
			answers[place] = claimed{Channel: c, number: number}
		}
		return rows.Err()
	})
}
