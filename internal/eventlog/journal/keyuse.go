package journal

import (
	"context"
	"slices"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
)

// keyWasUsed reports whether an earlier event of the box is sealed under a record's key. A label never
// comes back, so the newest sealed event of the record's month decides.
func (j *Journal) keyWasUsed(ctx context.Context, r domain.Record) (bool, error) {
	const opening = 1 // the first event of a box seals nothing
	for last, size := r.Revision-1, uint64(4); last > opening; size = min(4*size, readPageSize) {
		after := last - min(size, last)
		page, err := j.readThrough(ctx, Stream(r.Box), after, last)
		if err != nil {
			return false, err
		}
		for _, stored := range slices.Backward(page) {
			switch e, err := parse(fast, stored); {
			case err != nil:
				return false, err
			case e.Sealed != nil:
				return e.Sealed.Key == r.Key, nil
			case e.Time.Year() != r.Time.Year() || e.Time.Month() != r.Time.Month():
				return false, nil
			}
		}
		last = after
	}
	return false, nil
}

// readThrough returns those of the records after one revision and up to another that the stream has.
func (j *Journal) readThrough(ctx context.Context, stream string, after, last uint64) (records []eventlog.Record, err error) {
	for after < last {
		page, err := j.log.Read(ctx, stream, after, int(last-after))
		if err != nil || len(page) == 0 {
			return records, err
		}
		records, after = append(records, page...), page[len(page)-1].Revision
	}
	return records, nil
}
