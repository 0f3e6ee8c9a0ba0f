package journal

import (
	"context"
	"errors"
	"iter"
	"slices"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/storage/keys"
)

// keyWasUsed reports whether an event in the log is sealed under a record's key. A label never comes back,
// so the newest sealed event of the record's month decides. Another node may have written beyond the record.
func (j *Journal) keyWasUsed(ctx context.Context, r domain.Record) (bool, error) {
	for e, err := range j.newestFirst(ctx, Stream(r.Box)) {
		switch {
		case err != nil:
			return false, err
		case e.Sealed != nil && e.Sealed.Key == r.Key:
			return true, nil
		case e.Revision >= r.Revision:
		case e.Sealed != nil, e.Time.Year() != r.Time.Year() || e.Time.Month() != r.Time.Month():
			return false, nil
		}
	}
	return false, nil
}

// CheckNewestKey fails if the key of a box's newest sealed event is neither in the blob store nor destroyed.
func (j *Journal) CheckNewestKey(ctx context.Context, box domain.MCDataID) error {
	for e, err := range j.newestFirst(ctx, Stream(box)) {
		if err != nil {
			return failure("read", box, err)
		}
		if e.Sealed != nil {
			return j.checkKey(ctx, box, e.Sealed.Key)
		}
	}
	return nil
}

// CheckAllKeys is CheckNewestKey for every sealed event up to a position.
func (j *Journal) CheckAllKeys(ctx context.Context, through eventlog.Position) error {
	checked := map[string]string{} // the latest label of each stream
	return eventlog.Scan(ctx, j.log, 0, through, func(records []eventlog.Record) error {
		for _, stored := range records {
			var e struct{ Sealed struct{ Key string } }
			box, isBox := BoxOf(stored.Stream)
			// A damaged event is for verify to find.
			if !isBox || fast(stored.Data, &e) != nil || e.Sealed.Key == "" || e.Sealed.Key == checked[stored.Stream] {
				continue
			}
			if err := j.checkKey(ctx, box, e.Sealed.Key); err != nil {
				return err
			}
			checked[stored.Stream] = e.Sealed.Key
		}
		return nil
	})
}

func (j *Journal) checkKey(ctx context.Context, box domain.MCDataID, label string) error {
	switch err := j.keys.Present(ctx, box.String(), label); {
	case errors.Is(err, keys.ErrMissing):
		return missingKey(err)
	case err != nil:
		return failure("look for a key of", box, err)
	}
	return nil
}

// newestFirst reads in growing pages, since callers seldom need more than a few events. An error is the last thing yielded.
func (j *Journal) newestFirst(ctx context.Context, stream string) iter.Seq2[Envelope, error] {
	return func(yield func(Envelope, error) bool) {
		newest, err := j.log.Last(ctx, stream)
		page := []eventlog.Record{newest}
		for size := uint64(4); err == nil && newest.Revision > 0 && len(page) > 0; size = min(4*size, readPageSize) {
			for _, stored := range slices.Backward(page) {
				if e, err := parse(fast, stored); !yield(e, err) || err != nil {
					return
				}
			}
			last := page[0].Revision - 1
			page, err = j.readThrough(ctx, stream, last-min(size, last), last)
		}
		if err != nil {
			yield(Envelope{}, err)
		}
	}
}

// readThrough returns those of the records after one revision and up to another that the stream has.
func (j *Journal) readThrough(ctx context.Context, stream string, after, last uint64) (records []eventlog.Record, err error) {
	for after < last {
		page, err := j.log.Read(ctx, stream, after, int(last-after))
		page = slices.DeleteFunc(page, func(r eventlog.Record) bool { return r.Revision > last }) // there if the stream has a gap
		if err != nil || len(page) == 0 {
			return records, err
		}
		records, after = append(records, page...), page[len(page)-1].Revision
	}
	return records, nil
}
