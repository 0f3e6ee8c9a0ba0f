package mailbox

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// maxPageBytes cuts a page of large objects short.
const maxPageBytes = 8 << 20

// Query is a search for objects or for folders (TS 24.282 §21.2.2, §21.2.11).
type Query struct {
	Criteria     domain.Criteria
	Scope        domain.FolderRef // zero for the whole box
	NonRecursive bool
	// Sort is empty for the default: newest first, but oldest first for folders and under a ByCreation criterion.
	Sort   []domain.Sort
	Cursor string // from the previous page
	Limit  int    // at least 1
	// Searcher is the user whose share of the machine the search uses. It is empty for the box's owner.
	Searcher string
	// TimeLimit is how long the search goes on before it returns what it has, with a cursor. Zero is five seconds.
	TimeLimit time.Duration
}

// Page is one page of a search for objects.
type Page struct {
	Objects []Object
	// Cursor is empty on the last page. A page before it may be short, or even empty.
	Cursor string
	// CreationCursor answers a ByCreation criterion. It never runs ahead of what was delivered (TS 24.282 §21.2.17).
	CreationCursor string
}

// Search returns one page of the objects that a query selects. A box that does not exist has none.
// A query with a ByVanishing criterion is for Vanished.
func (s *Searcher) Search(ctx context.Context, box domain.MCDataID, q Query) (Page, error) {
	if q.Criteria.Has(domain.ByVanishing) {
		return Page{}, errVanishedAlone
	}
	byCreation := q.Criteria.Has(domain.ByCreation)
	if len(q.Sort) == 0 {
		q.Sort = []domain.Sort{{Ascending: byCreation}}
	}
	from, err := parseCursor(q.Cursor, fmt.Sprint("objects", q.Sort))
	if err != nil {
		return Page{}, err
	}
	var summary Box
	if byCreation {
		if summary, err = s.reader.Box(ctx, box); err != nil && !errors.Is(err, domain.ErrNoBox) {
			return Page{}, err
		}
		if q.Criteria = summary.withoutCursorsAhead(q.Criteria); q.Cursor == "" {
			from.Horizon = summary.horizon()
		}
	}
	budget, err := s.beginSearch(ctx, box, q)
	if err != nil {
		return Page{}, err
	}
	defer budget.end()
	paging := pageSearch{Searcher: s, box: projections.BoxKey(box), query: q, budget: budget}
	if paging.plan, err = s.plan(ctx, box, q); err != nil {
		return Page{}, err
	}
	var page Page
	var next *cursor
	order, indexed := indexedOrder(q.Sort)
	if indexed {
		page.Objects, next, err = paging.inIndexOrder(ctx, order, from)
	} else {
		page.Objects, next, err = paging.sorted(ctx, from)
	}
	if err != nil {
		return Page{}, err
	}
	if next != nil {
		page.Cursor = next.String()
	}
	if byCreation && next == nil && summary.wasSetBack() {
		page.CreationCursor = domain.CreationCursor(domain.ObjectID(from.Horizon))
	} else if byCreation {
		page.CreationCursor = creationCursor(q.Criteria, page.Objects, from, next, indexed && order == oldestFirst)
	}
	return page, nil
}

func creationCursor(criteria domain.Criteria, delivered []Object, from cursor, next *cursor, inCreationOrder bool) string {
	var last int64
	switch {
	case next == nil:
		last = from.Horizon
		if inCreationOrder && len(delivered) > 0 {
			last = max(last, int64(delivered[len(delivered)-1].ID))
		}
	case inCreationOrder:
		last = next.ID
	}
	for _, c := range criteria.Criteria {
		if c.Type == domain.ByCreation && !c.From.IsZero() {
			last = max(last, int64(domain.FirstObjectIDAt(c.From))-1)
		}
	}
	return domain.CreationCursor(domain.ObjectID(last))
}

// plan looks up the folders that a query names, and plans it.
func (s *Searcher) plan(ctx context.Context, box domain.MCDataID, q Query) (plan, error) {
	scope, err := s.scope(ctx, box, q)
	if err != nil {
		return plan{}, err
	}
	subtrees := map[string][]int64{}
	for _, c := range q.Criteria.Criteria {
		if _, known := subtrees[c.Value]; c.Type == domain.ByPreset && c.Value != "" && !known {
			subtrees[c.Value], err = postgres.Query(ctx, s.db, scanID,
				`SELECT id FROM mailbox.folders WHERE box = $1 AND starts_with(path || '/', $2)`, projections.BoxKey(box), c.Value+"/")
			if err != nil {
				return plan{}, err
			}
		}
	}
	return newPlan(projections.BoxKey(box), q.Criteria, scope, subtrees), nil
}

// scope lists the folders that a query looks in, or returns nil for all of them.
func (s *Searcher) scope(ctx context.Context, box domain.MCDataID, q Query) ([]int64, error) {
	if q.Scope.IsZero() && !q.NonRecursive {
		return nil, nil
	}
	top, err := s.scopeFolder(ctx, box, q.Scope)
	switch {
	case err != nil:
		return nil, err
	case q.NonRecursive:
		return []int64{int64(top.ID)}, nil
	case top.Parent == 0:
		return nil, nil
	}
	return postgres.Query(ctx, s.db, scanID, subtreeOf+`SELECT id FROM f`, projections.BoxKey(box), int64(top.ID))
}

func (s *Searcher) scopeFolder(ctx context.Context, box domain.MCDataID, ref domain.FolderRef) (Folder, error) {
	top, err := s.reader.Folder(ctx, box, ref)
	if errors.Is(err, domain.ErrNoFolder) && !ref.IsZero() {
		err = domain.ErrInvalid.About("searchScope").Because("no such folder: %s", ref)
	}
	return top, err
}

// indexedOrder reports whether an index gives objects in the order of the sort keys.
func indexedOrder(sort []domain.Sort) (order, bool) {
	first := sort[0]
	if first.Attribute == "" {
		return order{ascending: first.Ascending}, true // no two objects have one time, so later keys decide nothing
	}
	tiesAlike := len(sort) == 1 || sort[1] == domain.Sort{Ascending: first.Ascending}
	return order{bySent: true, ascending: first.Ascending}, tiesAlike && strings.EqualFold(first.Attribute, "Date")
}
