package journal

import (
	"context"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
)

const rememberedRemovals = 10_000 // boxes

// Removals tells content that was removed from content that was lost. It asks only the log, for
// tools that cannot rely on a read model. It is for one goroutine.
type Removals struct {
	log   eventlog.Log
	boxes *simplelru.LRU[string, removal]
}

type removal struct{ read, through uint64 }

// NewRemovals returns the Removals of a log.
func NewRemovals(log eventlog.Log) *Removals {
	boxes, _ := simplelru.NewLRU[string, removal](rememberedRemovals, nil) // fails only for a size that is not positive
	return &Removals{log, boxes}
}

// Removals returns new Removals of the journal's log.
func (j *Journal) Removals() *Removals { return NewRemovals(j.log) }

// Covers reports whether a later event, up to the present one, removes the content of a record.
func (r *Removals) Covers(ctx context.Context, record eventlog.Record) (bool, error) {
	box, _ := r.boxes.Get(record.Stream)
	for box.through < record.Revision {
		page, err := r.log.Read(ctx, record.Stream, max(box.read, record.Revision), readPageSize)
		if err != nil {
			return false, err
		}
		if len(page) == 0 {
			break
		}
		for _, stored := range page {
			box.read, box.through = stored.Revision, max(box.through, removedBy(stored))
		}
	}
	r.boxes.Add(record.Stream, box)
	return box.through >= record.Revision, nil
}

// IsRemoval reports whether a record is a domain.Removal.
func IsRemoval(stored eventlog.Record) bool {
	return stored.Type == domain.BoxErased{}.Type() || stored.Type == domain.RetentionApplied{}.Type()
}

// removedBy is zero also for an event that cannot be read, since that excuses nothing.
func removedBy(stored eventlog.Record) uint64 {
	var through uint64
	if e, err := Parse(stored); err == nil {
		event, err := DecodeEvent(e.Type, e.Data)
		if removal, ok := event.(domain.Removal); ok && err == nil {
			through = removal.Through()
		}
	}
	return through
}

// Bodies lists the stored bodies of a record's content, which may be inline or blobs.
func Bodies(r domain.Record) []domain.Body {
	var bodies []domain.Body
	if sealed, ok := r.Event.(domain.SealedEvent); ok && sealed.Secret().Content != nil {
		for _, part := range sealed.Secret().Content.Payload.Parts {
			if part.Stored() {
				bodies = append(bodies, part.Body)
			}
		}
	}
	return bodies
}
