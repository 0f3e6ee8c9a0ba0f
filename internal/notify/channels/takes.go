package channels

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// A take is a receiver's request for the front of its queue, if that is long enough or has waited enough.
type take struct {
	channel  string
	receiver int64
	most     int
	wait     time.Duration
}

type took struct {
	taken
	latest   *int64         // the channel's receiver; nil if there is no such channel
	left     *time.Duration // for the front to wait; nil if the queue was empty
	more     bool           // there may be more to take at once
	refusing bool
}

// takeAll carries on if its sender leaves, as what it has taken for the others would be lost.
func (h *Hub) takeAll(ctx context.Context, takes []take) ([]took, error) {
	var channels []string
	var receivers, most []int64
	var waits []time.Duration
	for _, t := range takes {
		channels, receivers = append(channels, t.channel), append(receivers, t.receiver)
		most, waits = append(most, int64(t.most)), append(waits, t.wait)
	}
	var answers []took
	batch := unsynced()
	batch.Queue(`WITH state AS (
			SELECT w.*, c.*, f.*, n >= most OR coalesce(bytes > $5, false) AS more
			FROM unnest($1::text[], $2::bigint[], $3::bigint[], $4::interval[]) WITH ORDINALITY AS w (wanted, number, most, wait, turn)
			LEFT JOIN LATERAL (SELECT receiver, refusing FROM channels.channels WHERE id = wanted AND `+alive+` OFFSET 0) c ON true
			CROSS JOIN LATERAL (
				SELECT count(*) AS n, max(bytes) AS bytes, min(arrived) + wait - clock_timestamp() AS left_to_wait,
					max(seq) FILTER (WHERE place = 1 OR bytes <= $5) AS last
				FROM (`+frontOf("wanted", "most")+`) front) f),
		gone AS (
			DELETE FROM channels.queue USING state
			WHERE channel = ANY (ARRAY[wanted]) AND seq <= last AND receiver = number AND (more OR left_to_wait <= '0')
			RETURNING turn, seq, media_type, body)
		SELECT receiver, coalesce(refusing, false), left_to_wait, more, got.*
		FROM state, LATERAL (WITH taken AS (SELECT * FROM gone WHERE turn = state.turn) SELECT `+takenColumns+`) got ORDER BY turn`,
		channels, receivers, most, waits, maxDeliveryBytes,
	).Query(func(rows pgx.Rows) (err error) {
		answers, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (t took, err error) {
			err = row.Scan(&t.latest, &t.refusing, &t.left, &t.more, &t.mediaTypes, &t.bodies)
			return t, err
		})
		return err
	})
	err := h.send(context.WithoutCancel(ctx), batch)
	return answers, err
}
