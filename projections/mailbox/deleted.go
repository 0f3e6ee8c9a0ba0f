package mailbox

import (
	"context"
	"math"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

var endOfTime = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)

// Deletion is an object that a user deleted and an admin can restore.
type Deletion struct {
	Object domain.ObjectID
	Time   time.Time
}

// Deletions returns a page of a box's deleted objects whose content is still kept, the latest
// to go first, and the cursor of the next page if there is one.
func (r *Reader) Deletions(ctx context.Context, box domain.MCDataID, fromCursor string, limit int) ([]Deletion, string, error) {
	from, err := parseCursor(fromCursor, "deletions")
	if err != nil || from.Time < 0 || from.Time > endOfTime.UnixMicro() {
		return nil, "", errBadCursor.About("cursor")
	}
	if from.ID == 0 {
		from.Time, from.ID = endOfTime.UnixMicro(), math.MaxInt64
	}
	if _, err := r.Box(ctx, box); err != nil {
		return nil, "", err
	}
	page, err := postgres.Query(ctx, r.db, func(row pgx.CollectableRow) (Deletion, error) {
		var d Deletion
		err := row.Scan((*int64)(&d.Object), &d.Time)
		return Deletion{d.Object, d.Time.UTC()}, err
	}, `
		SELECT id, time FROM mailbox.vanished
		WHERE box = $1 AND (time, id) < ($2, $3) AND content > (SELECT removed FROM mailbox.retention WHERE box = $1)
		ORDER BY time DESC, id DESC LIMIT $4`, projections.BoxKey(box), time.UnixMicro(from.Time), from.ID, limit+1)
	if len(page) <= limit {
		return page, "", err
	}
	from.Time, from.ID = page[limit-1].Time.UnixMicro(), int64(page[limit-1].Object)
	return page[:limit], from.String(), nil
}
