package audit

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// Box is the summary of a box's history.
type Box struct {
	ID             domain.MCDataID `json:"boxId"`
	Revision       uint64          `json:"revision"`
	Created        time.Time       `json:"created"`
	Changed        time.Time       `json:"changed"`
	RemovedThrough uint64          `json:"removedThrough,omitempty" doc:"Retention or erasure has removed the content of the events up to this one."`
}

func (b Box) key() boxKey { return projections.BoxKey(b.ID) }

const selectBoxes = `SELECT b.id, e.revision, b.created, e.time, b.removed FROM audit.boxes b,
	LATERAL (SELECT revision, time FROM audit.events WHERE box = b.key ORDER BY revision DESC LIMIT 1) e `

func scanBox(row pgx.CollectableRow) (Box, error) {
	var b Box
	var id []byte
	if err := row.Scan(&id, &b.Revision, &b.Created, &b.Changed, &b.RemovedThrough); err != nil {
		return b, err
	}
	b.Created, b.Changed = b.Created.UTC(), b.Changed.UTC()
	return b, b.ID.UnmarshalText(id)
}

// Box returns the summary of a box.
func (r *Reader) Box(ctx context.Context, id domain.MCDataID) (Box, error) {
	if err := r.from.Runner.Current(ctx, Name); err != nil {
		return Box{}, err
	}
	boxes, err := postgres.Query(ctx, r.db, scanBox, selectBoxes+`WHERE b.key = $1`, projections.BoxKey(id))
	if err != nil {
		return Box{}, err
	}
	if len(boxes) == 0 {
		return Box{}, domain.ErrNoBox.About(id.String())
	}
	return boxes[0], nil
}

// Scope is the boxes that an auditor may read. The zero Scope has none.
type Scope struct {
	all   bool
	boxes []domain.MCDataID
}

// ScopeOf reads the limits of an auditor, as tokens.Identity.AuditBoxes gives them: none means every box.
func ScopeOf(limits []string) Scope {
	scope := Scope{all: len(limits) == 0}
	for _, text := range limits {
		if id, err := domain.ParseMCDataID(text); err == nil && !scope.Has(id) {
			scope.boxes = append(scope.boxes, id)
		}
	}
	return scope
}

// All reports whether the scope has no limits.
func (s Scope) All() bool { return s.all }

// Has reports whether the scope includes a box.
func (s Scope) Has(box domain.MCDataID) bool { return s.all || slices.Contains(s.boxes, box) }

// Only narrows the scope to one box, or to none if it does not include it.
func (s Scope) Only(box domain.MCDataID) Scope {
	if !s.Has(box) {
		return Scope{}
	}
	return Scope{boxes: []domain.MCDataID{box}}
}

func (s Scope) keys() []boxKey {
	keys := make([]boxKey, len(s.boxes))
	for i, box := range s.boxes {
		keys[i] = projections.BoxKey(box)
	}
	return keys
}

// test is a condition on a row b of audit.boxes.
func (s Scope) test(args *params) string {
	if s.all {
		return "true"
	}
	return "b.key = ANY (" + args.bind(s.keys()) + ")"
}

// BoxPage is a page of boxes, by ID.
type BoxPage struct {
	Boxes  []Box  `json:"boxes"`
	Cursor string `json:"cursor,omitempty"`
}

// Boxes lists the boxes in a scope whose ID contains a text, in any letter case.
func (r *Reader) Boxes(ctx context.Context, scope Scope, containing string, paging Paging) (BoxPage, error) {
	p, err := paging.open("boxes", OldestFirst)
	if err != nil {
		return BoxPage{}, err
	}
	if err := checkFilters("contains", containing); err != nil {
		return BoxPage{}, err
	}
	if err := r.from.Runner.Current(ctx, Name); err != nil {
		return BoxPage{}, err
	}
	args := params{p.Box.String(), containing, p.limit + 1}
	inScope := scope.test(&args)
	boxes, err := postgres.Query(ctx, r.db, scanBox, selectBoxes+`WHERE b.id > $1 AND strpos(lower(b.id COLLATE "default"), lower($2)) > 0 AND `+inScope+`
		ORDER BY b.id LIMIT $3`, args...)
	boxes, more := cut(boxes, p.limit)
	page := BoxPage{Boxes: boxes}
	if more {
		p.Box = boxes[len(boxes)-1].ID
		page.Cursor = p.String()
	}
	return page, err
}
