package mailbox

import (
	"context"
	"slices"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// BoxesChangedAfter lists the boxes whose newest event is dated after a time. It reads every box's row.
func (h *Holdings) BoxesChangedAfter(ctx context.Context, t time.Time) ([]domain.MCDataID, error) {
	return postgres.Query(ctx, h.db, scanBoxID, `SELECT id FROM mailbox.boxes WHERE time > $1`, t)
}

// TakenIDs lists the ids in a range that a box's folders and objects have, deleted objects included.
func (h *Holdings) TakenIDs(ctx context.Context, box domain.MCDataID, ids domain.IDRange) ([]int64, error) {
	const inRange = ` WHERE box = $1 AND id >= $2 AND id < $3`
	return postgres.Query(ctx, h.db, scanID, `SELECT id FROM mailbox.folders`+inRange+`
		UNION ALL SELECT id FROM mailbox.objects`+inRange+`
		UNION ALL SELECT id FROM mailbox.vanished`+inRange, projections.BoxKey(box), ids.First, ids.Until)
}

// wasSetBack reports whether the box has ids from a fast clock, which later objects' ids will not exceed.
func (b Box) wasSetBack() bool {
	return b.lastID > b.Changed.Add(domain.ClockTolerance).UnixMicro()
}

// horizon is an id that every later object of the box will exceed.
func (b Box) horizon() int64 {
	if b.wasSetBack() {
		return b.Changed.UnixMicro() - 1
	}
	return b.lastID
}

// withoutCursorsAhead starts again from a creation cursor that a fast clock gave out, since it would hide every later object.
func (b Box) withoutCursorsAhead(criteria domain.Criteria) domain.Criteria {
	criteria.Criteria = slices.Clone(criteria.Criteria)
	for i, c := range criteria.Criteria {
		if b.wasSetBack() && c.Type == domain.ByCreation && c.From.Sub(b.Changed) > domain.ClockTolerance {
			criteria.Criteria[i].From = time.Time{}
		}
	}
	return criteria
}
