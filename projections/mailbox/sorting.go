package mailbox

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"mcstore.example/mcstore/domain"
)

// maxSortKeyBytes is how much of a value decides its order. It keeps cursors short.
const maxSortKeyBytes = 128

// ranked is an item's place under any sort keys.
type ranked struct {
	id   int64
	keys []string
}

// rank gives keys that compare as strings. A missing attribute is the lowest value.
func rank(sort []domain.Sort, id int64, attributes domain.Attributes) ranked {
	keys := make([]string, len(sort))
	for i, by := range sort {
		switch {
		case by.Attribute == "":
			keys[i] = numberKey(id)
		case strings.EqualFold(by.Attribute, "Date"):
			keys[i] = numberKey(sentAt(attributes))
		default:
			value := domain.ComparableValue(by.Attribute, attributes.First(by.Attribute))
			keys[i] = strings.ToValidUTF8(value[:min(len(value), maxSortKeyBytes)], "")
		}
	}
	return ranked{id, keys}
}

func numberKey(n int64) string { return fmt.Sprintf("%016x", uint64(n)^1<<63) }

// compare breaks ties by age, in the direction of the last key.
func compare(sort []domain.Sort, a, b ranked) int {
	directed := func(by domain.Sort, order int) int {
		if by.Ascending {
			return order
		}
		return -order
	}
	for i, by := range sort {
		if order := strings.Compare(a.keys[i], b.keys[i]); order != 0 {
			return directed(by, order)
		}
	}
	return directed(sort[len(sort)-1], cmp.Compare(a.id, b.id))
}

// leaders keeps the first items after a cursor, out of any number offered, in bounded memory.
type leaders struct {
	sort  []domain.Sort
	from  cursor
	limit int
	kept  []ranked
}

func newLeaders(sort []domain.Sort, from cursor, limit int) (*leaders, error) {
	if from.ID != 0 && len(from.Keys) != len(sort) {
		return nil, errBadCursor
	}
	return &leaders{sort: sort, from: from, limit: limit}, nil
}

func (l *leaders) offer(id int64, attributes domain.Attributes) {
	item := rank(l.sort, id, attributes)
	if l.from.ID != 0 && compare(l.sort, item, ranked{l.from.ID, l.from.Keys}) <= 0 {
		return
	}
	if l.kept = append(l.kept, item); len(l.kept) > 2*(l.limit+1) {
		l.trim(l.limit + 1)
	}
}

func (l *leaders) trim(n int) {
	slices.SortFunc(l.kept, func(a, b ranked) int { return compare(l.sort, a, b) })
	l.kept = l.kept[:min(len(l.kept), n)]
}

// page returns the ids of the page in order. The cursor is nil if nothing follows.
func (l *leaders) page() ([]int64, *cursor) {
	more := len(l.kept) > l.limit
	l.trim(l.limit)
	ids := make([]int64, len(l.kept))
	for i, item := range l.kept {
		ids[i] = item.id
	}
	if !more {
		return ids, nil
	}
	next, last := l.from, l.kept[l.limit-1]
	next.ID, next.Keys = last.id, last.keys
	return ids, &next
}

// sorted serves an order that no index has, by reading every match.
func (s *searcher) sorted(ctx context.Context, from cursor) ([]Object, *cursor, error) {
	first, err := newLeaders(s.query.Sort, from, s.query.Limit)
	if err != nil {
		return nil, nil, err
	}
	for walker := newWalker(s.reader, s.plan, oldestFirst, place{}); !walker.done; {
		matches, err := s.nextMatches(ctx, walker, maxLoad)
		if err != nil {
			return nil, nil, err
		}
		for _, m := range matches {
			first.offer(m.place.id, m.attributes)
		}
	}
	ids, next := first.page()
	objects, err := s.reader.objects(ctx, s.box, ids, false)
	return objects, next, err
}
