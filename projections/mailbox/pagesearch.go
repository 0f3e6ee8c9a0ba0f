package mailbox

import (
	"context"

	"mcstore.example/mcstore/domain"
)

// checkBytes is about how much content is read at a time for checking.
const checkBytes = 1 << 20

// A pageSearch makes one page of one query.
type pageSearch struct {
	*Searcher
	box    boxKey
	query  Query
	plan   plan
	budget *budget
}

type match struct {
	Object
	place      place
	attributes domain.Attributes // the deposited and the found
}

func (m match) bytes() int {
	size := 0
	for _, a := range m.Content.Attributes {
		for _, value := range a.Values {
			size += len(value)
		}
	}
	for _, part := range m.Content.Payload.Parts {
		size += len(part.Head) + len(part.Body.Inline)
	}
	return size + 64*len(m.Receipts)
}

// inIndexOrder fills the page from the front of the order. The cursor is nil if nothing follows.
func (s *pageSearch) inIndexOrder(ctx context.Context, o order, from cursor) ([]Object, *cursor, error) {
	var page []Object
	var size int
	w := check{pageSearch: s, passed: place{from.Time, from.ID}, want: s.query.Limit + 1}
	w.keep = func(m match) bool {
		if len(page) == s.query.Limit || size > maxPageBytes {
			return false
		}
		page, size, w.want = append(page, m.Object), size+m.bytes(), w.want-1
		return true
	}
	if done, err := w.run(ctx, o); done || err != nil {
		return page, nil, err
	}
	from.Time, from.ID = w.passed.sent, w.passed.id
	return page, &from, nil
}

// sorted serves an order that no index has, by reading every match. If that takes too long, the page
// is empty, and its cursor has the best so far.
func (s *pageSearch) sorted(ctx context.Context, from cursor) ([]Object, *cursor, error) {
	first, err := newLeaders(s.query.Sort, from, s.query.Limit)
	if err != nil {
		return nil, nil, err
	}
	w := check{pageSearch: s, passed: place{id: from.Scan.Through}, want: maxLoad, keep: func(m match) bool {
		first.offer(m.place.id, m.attributes)
		return true
	}}
	switch done, err := w.run(ctx, oldestFirst); {
	case err != nil:
		return nil, nil, err
	case !done:
		return nil, first.suspend(w.passed.id), nil
	}
	ids, next := first.page(first.limit)
	loaded, err := s.loadFirst(ctx, s.box, ids, false, maxPageBytes)
	if err != nil {
		return nil, nil, err
	}
	if len(loaded) < len(ids) {
		_, next = first.page(len(loaded))
	}
	var page []Object
	for _, encoded := range loaded {
		if encoded.ID == 0 {
			continue
		}
		object, err := encoded.decode()
		if err != nil {
			return nil, nil, err
		}
		page = append(page, object)
	}
	return page, next, nil
}

// A check tests a walker's candidates, and hands over those that really match.
type check struct {
	*pageSearch
	passed place            // all up to here are kept or ruled out
	want   int              // about how many more matches
	keep   func(match) bool // false ends the walk before this match
}

// run reports whether it came to the end of the order.
func (w *check) run(ctx context.Context, o order) (done bool, err error) {
	for walker := newWalker(w.Searcher, w.plan, o, w.passed); !walker.Done(); w.pass(walker.Passed()) {
		if !w.budget.goOn() {
			return false, ctx.Err()
		}
		candidates, err := walker.Next(w.budget.context(), w.want)
		for err == nil && len(candidates) > 0 {
			var n int
			if n, err = w.checkFirst(candidates); err == nil && n == 0 {
				return false, ctx.Err()
			}
			candidates = candidates[n:]
		}
		if err != nil && w.budget.context().Err() != nil {
			return false, ctx.Err()
		} else if err != nil {
			return false, err
		}
	}
	return true, nil
}

func (w *check) pass(to place) {
	if to != w.passed {
		w.passed, w.budget.advanced = to, true
	}
}

// checkFirst returns how many of the candidates it has passed, or zero if the walk ends among them.
func (w *check) checkFirst(candidates []place) (int, error) {
	ids := make([]int64, len(candidates))
	for i, c := range candidates {
		ids[i] = c.id
	}
	withFound := w.query.Criteria.NeedContent() || w.query.Sort[0].Attribute != ""
	loaded, err := w.loadFirst(w.budget.context(), w.box, ids, withFound, checkBytes)
	if err != nil {
		return 0, err
	}
	for i, encoded := range loaded {
		if encoded.ID != 0 {
			if goOn, err := w.check(encoded, candidates[i]); !goOn || err != nil {
				return 0, err
			}
		}
		w.pass(candidates[i])
	}
	return len(loaded), nil
}

func (w *check) check(encoded encodedObject, at place) (goOn bool, err error) {
	if !w.budget.goOn() {
		return false, nil
	}
	o, err := encoded.decode()
	if err != nil {
		return false, err
	}
	var found domain.Searchable
	if err := decodeColumn(encoded.found, &found); err != nil {
		return false, err
	}
	item := domain.Item{Searchable: searchable(o.Content, found), Time: o.ID.Time(), Flags: o.Flags, Path: o.FolderPath, Created: true}
	selected, decided := w.query.Criteria.MatchFolded(item, domain.NewFolded(item.Searchable), w.budget.goOn)
	return decided && (!selected || w.keep(match{o, at, item.Attributes})), nil
}
