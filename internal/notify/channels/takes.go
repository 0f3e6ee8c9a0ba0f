package channels

import (
	"context"
	"math"
	"time"

	"github.com/jackc/pgx/v5"
)

// A take is a receiver's request for the front of its queue, if that is long enough or has waited enough.
type take struct {
	Ref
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
	large    bool // the front was left, since it has too many bytes
}

// maxSharedTakeBytes is the most that is taken for one receiver in a statement that others wait for.
const maxSharedTakeBytes = 64 << 10

// take gives a large front a statement of its own, and a user one such statement at a time.
func (h *Hub) take(ctx context.Context, t take) (took, error) {
	answer, err := h.takes.Ask(ctx, t)
	if err != nil || !answer.large {
		return answer, err
	}
	turn, err := h.largeTakes.Begin(ctx, t.Owner.String())
	if err != nil {
		return took{}, err
	}
	defer turn.End()
	answers, err := h.takeAll(ctx, []take{t}, math.MaxInt64)
	if err != nil {
		return took{}, err
	}
	return answers[0], nil
}

func (h *Hub) takeSmall(ctx context.Context, takes []take) ([]took, error) {
	return h.takeAll(ctx, takes, maxSharedTakeBytes)
}

// takeAll carries on if its sender leaves, as what it has taken for the others would be lost.
func (h *Hub) takeAll(ctx context.Context, takes []take, maxBytes int64) ([]took, error) {
	ctx = context.WithoutCancel(ctx)
	var channels []string
	var receivers, most []int64
	var waits []time.Duration
	for _, t := range takes {
		channels, receivers = append(channels, t.ID), append(receivers, t.receiver)
		most, waits = append(most, int64(t.most)), append(waits, t.wait)
	}
	var answers []took
	batch := unsynced()
	batch.Queue(`WITH state AS (
			SELECT w.*, c.*, f.*, n >= most OR coalesce(bytes > $5, false) AS more, coalesce(bytes > $6::bigint, false) AS large
			FROM unnest($1::text[], $2::bigint[], $3::bigint[], $4::interval[]) WITH ORDINALITY AS w (wanted, number, most, wait, turn)
			LEFT JOIN LATERAL (SELECT receiver, refusing FROM channels.channels WHERE id = wanted AND `+alive+` OFFSET 0) c ON true
			CROSS JOIN LATERAL (
				SELECT count(*) AS n, max(bytes) AS bytes, min(arrived) + wait - clock_timestamp() AS left_to_wait,
					max(seq) FILTER (WHERE place = 1 OR bytes <= $5) AS last
				FROM (`+frontOf("wanted", "most")+`) front) f),
		gone AS (
			DELETE FROM channels.queue USING state
			WHERE channel = ANY (ARRAY[wanted]) AND seq <= last AND receiver = number AND NOT large AND (more OR left_to_wait <= '0')
			RETURNING turn, `+queueColumns+`)
		SELECT receiver, coalesce(refusing, false), left_to_wait, more, large, got.*
		FROM state, LATERAL (WITH taken AS (SELECT * FROM gone WHERE turn = state.turn) SELECT `+takenColumns+`) got ORDER BY turn`,
		channels, receivers, most, waits, maxDeliveryBytes, maxBytes,
	).Query(func(rows pgx.Rows) (err error) {
		answers, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (t took, err error) {
			err = row.Scan(t.scanAfter(&t.latest, &t.refusing, &t.left, &t.more, &t.large)...)
			return t, err
		})
		return err
	})
	if err := h.send(ctx, batch); err != nil {
		return nil, err
	}
	all := make([]*taken, len(answers))
	for i := range answers {
		answers[i].owner, all[i] = takes[i].Owner, &answers[i].taken
	}
	return answers, h.screen(ctx, all...)
}
