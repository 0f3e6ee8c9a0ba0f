package audit

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
)

// The most buckets that a period is cut into.
const (
	defaultBuckets = 60
	maxBuckets     = 1000
)

// Activity is a period cut into buckets of one width.
type Activity struct {
	Seconds int64    `json:"seconds" doc:"The width of each bucket."`
	Buckets []Bucket `json:"buckets" doc:"Empty ones included."`
}

// Bucket counts what happened in a stretch of time.
type Bucket struct {
	Start       time.Time `json:"start"`
	Events      int64     `json:"events"`
	Messages    int64     `json:"messages" doc:"Deposits and uploads."`
	Emergencies int64     `json:"emergencies"`
	Revision    uint64    `json:"revision" doc:"Where the box stood at the end of the bucket."`
}

// Activity counts a box's events in at most that many buckets of a round width, or a default number
// for zero. Where the period has no bound, it takes that of the box's history. Its cost follows the period's events.
func (r *Reader) Activity(ctx context.Context, id domain.MCDataID, period Period, buckets int) (Activity, error) {
	box, err := r.Box(ctx, id)
	if err != nil {
		return Activity{}, err
	}
	after, through, err := r.revisionsIn(ctx, box, period)
	if err != nil {
		return Activity{}, err
	}
	first, last := box.Created.Unix(), box.Changed.Unix()
	if !period.From.IsZero() {
		first = period.From.Unix()
	}
	if !period.Until.IsZero() {
		last = period.Until.Add(-time.Nanosecond).Unix()
	}
	if buckets <= 0 {
		buckets = defaultBuckets
	}
	start, width := bucketsFor(first, max(first, last), int64(min(buckets, maxBuckets)))
	activity := Activity{Seconds: width, Buckets: make([]Bucket, (max(first, last)-start)/width+1)}
	_, err = postgres.Query(ctx, r.db, func(row pgx.CollectableRow) (i int, err error) {
		var b Bucket
		if err = row.Scan(&i, &b.Events, &b.Messages, &b.Emergencies, &b.Revision); i >= 0 && i < len(activity.Buckets) {
			activity.Buckets[i] = b
		}
		return i, err
	}, `SELECT floor((date_part('epoch', time) - $4::bigint) / $5::bigint)::bigint, count(*), count(*) FILTER (WHERE type = $6),
			count(*) FILTER (WHERE revision IN (
				SELECT revision FROM audit.objects WHERE box = $1 AND revision > 0 AND revision > $2 AND revision <= $3 AND stored AND emergency)),
			max(revision)
		FROM audit.events WHERE box = $1 AND revision > $2 AND revision <= $3 GROUP BY 1`,
		box.key(), after, through, start, width, domain.ObjectStored{}.Type())
	for i := range activity.Buckets {
		b := &activity.Buckets[i]
		after = max(after, b.Revision)
		b.Start, b.Revision = time.Unix(start+int64(i)*width, 0).UTC(), after
	}
	return activity, err
}

// bucketsFor chooses the narrowest round width with which that many buckets cover two times. All are in seconds.
func bucketsFor(first, last, most int64) (start, width int64) {
	const minute, hour, day = 60, 60 * 60, 24 * 60 * 60
	for _, width := range []int64{1, 5, 15, minute, 5 * minute, 15 * minute, hour, 3 * hour, 6 * hour, day} {
		if start := first - (first%width+width)%width; (last-start)/width < most {
			return start, width
		}
	}
	start = first - (first%day+day)%day
	return start, ((last-start)/day/most + 1) * day
}
