package audit

import (
	"context"
	"encoding/json"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// Access is an entry of the access log.
type Access struct {
	Time time.Time `json:"time" doc:"When it was recorded."`
	Who
	accesslog.Details
	Stream   string `json:"stream" doc:"With revision, the entry's place in the event log."`
	Revision uint64 `json:"revision"`
}

// AccessQuery selects entries. A zero field selects all.
type AccessQuery struct {
	Period  Period
	Actor   string
	Outcome accesslog.Outcome
	Paging  // newest first
}

// AccessPage is a page of the access log.
type AccessPage struct {
	Entries []Access `json:"entries"`
	Cursor  string   `json:"cursor,omitempty"`
}

// Access lists who looked at a box or was refused it, whether or not it exists.
// What this node has counted is written first; other nodes' summaries follow within their flush interval.
func (r *Reader) Access(ctx context.Context, box domain.MCDataID, q AccessQuery) (AccessPage, error) {
	return r.access(ctx, projections.BoxKey(box), q)
}

// AllAccess is Access for the whole store. It is only for an auditor whose Scope has every box.
func (r *Reader) AllAccess(ctx context.Context, q AccessQuery) (AccessPage, error) {
	return r.access(ctx, boxKey{}, q)
}

func (r *Reader) access(ctx context.Context, box boxKey, q AccessQuery) (AccessPage, error) {
	p, err := q.open("access", NewestFirst)
	if err != nil {
		return AccessPage{}, err
	}
	if err := checkFilters("actor", q.Actor, "outcome", string(q.Outcome)); err != nil {
		return AccessPage{}, err
	}
	if err := r.from.AccessLog.Flush(ctx); err != nil {
		return AccessPage{}, err
	}
	if err := r.from.Runner.Current(ctx, Name); err != nil {
		return AccessPage{}, err
	}
	args, tests := params{box, p.ID, p.limit + 1}, ""
	if q.Actor != "" {
		tests += " AND actor = ANY (" + args.bind(spellings(q.Actor)) + ")"
	}
	if q.Outcome != "" {
		tests += " AND outcome = " + args.bind(string(q.Outcome))
	}
	if !q.Period.From.IsZero() {
		tests += " AND time >= " + args.bind(q.Period.From)
	}
	if !q.Period.Until.IsZero() {
		tests += " AND time < " + args.bind(q.Period.Until)
	}
	var positions []int64
	entries, err := postgres.Query(ctx, r.db, func(row pgx.CollectableRow) (a Access, err error) {
		var position int64
		var entry []byte
		if err := row.Scan(&position, &entry); err != nil {
			return a, err
		}
		positions = append(positions, position)
		err = json.Unmarshal(entry, &a)
		return a, err
	}, `SELECT position, entry FROM audit.access WHERE box = $1 AND position`+p.beyond+`$2`+tests+` ORDER BY position`+p.direction+` LIMIT $3`, args...)
	entries, more := cut(entries, p.limit)
	page := AccessPage{Entries: entries}
	if more {
		p.ID = positions[p.limit-1]
		page.Cursor = p.String()
	}
	return page, err
}
