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

// vanishedWindow is what "recently" means in a search for vanished objects.
const vanishedWindow = 90 * 24 * time.Hour

var errVanishedAlone = domain.ErrInvalid.About("searchCriteria").Because("VanishedObjects cannot be combined or negated")

// VanishedPage is one page of the objects that went recently, the latest to go first.
type VanishedPage struct {
	Objects []domain.ObjectID
	Cursor  string // empty on the last page
}

// Vanished answers a query whose only criterion is ByVanishing (TS 24.282 §21.2.17).
// A scope selects by the folder that an object was in.
func (s *Searcher) Vanished(ctx context.Context, box domain.MCDataID, q Query) (VanishedPage, error) {
	if len(q.Criteria.Criteria) != 1 || q.Criteria.Operator == domain.Not {
		return VanishedPage{}, errVanishedAlone
	}
	from, err := parseCursor(q.Cursor, "vanished")
	if err != nil {
		return VanishedPage{}, err
	}
	before := time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)
	if from.ID == 0 {
		from.ID = math.MaxInt64
	} else if from.Time < 0 || from.Time > before.UnixMicro() {
		return VanishedPage{}, errBadCursor
	} else {
		before = time.UnixMicro(from.Time)
	}
	scope, err := s.scope(ctx, box, q)
	if err != nil {
		return VanishedPage{}, err
	}
	type gone struct {
		ID   int64
		Time time.Time
	}
	rows, err := postgres.Query(ctx, s.db, pgx.RowToStructByPos[gone], `
		SELECT id, time FROM mailbox.vanished
		WHERE box = $1 AND (time, id) < ($2, $3) AND time > $4 AND ($5::bigint[] IS NULL OR folder = ANY ($5))
		ORDER BY time DESC, id DESC LIMIT $6`, projections.BoxKey(box), before, from.ID, time.Now().Add(-vanishedWindow), scope, q.Limit+1)
	var page VanishedPage
	for _, row := range rows {
		if len(page.Objects) == q.Limit {
			page.Cursor = from.String()
			break
		}
		page.Objects = append(page.Objects, domain.ObjectID(row.ID))
		from.Time, from.ID = row.Time.UnixMicro(), row.ID
	}
	return page, err
}
