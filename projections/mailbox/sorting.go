package mailbox

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"mcstore.example/mcstore/domain"
)

const (
	// maxSortKeyBytes is how much of a value decides its order. It keeps cursors short.
	maxSortKeyBytes = 128
	// maxScanBytes is about the most that a cursor holds of an unfinished page.
	maxScanBytes = 32 << 10
)

// ranked is an item's place under any sort keys.
type ranked struct {
	ID   int64    `json:"i"`
	Keys []string `json:"k"`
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
		if order := strings.Compare(a.Keys[i], b.Keys[i]); order != 0 {
			return directed(by, order)
		}
	}
	return directed(sort[len(sort)-1], cmp.Compare(a.ID, b.ID))
}

// leaders keeps the first items after a cursor, out of any number offered, in bounded memory.
type leaders struct {
	sort  []domain.Sort
	from  cursor
	limit int
	kept  []ranked
}

func newLeaders(sort []domain.Sort, from cursor, limit int) (*leaders, error) {
	misfit := func(r ranked) bool { return len(r.Keys) != len(sort) }
	if from.ID != 0 && len(from.Keys) != len(sort) || slices.ContainsFunc(from.Scan.Best, misfit) {
		return nil, errBadCursor
	}
	return &leaders{sort: sort, from: from, limit: min(limit, cmp.Or(from.Scan.Limit, limit)), kept: from.Scan.Best}, nil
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

// page returns the ids of a page of at most n items, in order. The cursor is nil if nothing follows.
func (l *leaders) page(n int) ([]int64, *cursor) {
	l.trim(l.limit + 1)
	ids := make([]int64, min(n, len(l.kept)))
	for i := range ids {
		ids[i] = l.kept[i].ID
	}
	if len(l.kept) <= n {
		return ids, nil
	}
	next, last := l.from, l.kept[n-1]
	next.ID, next.Keys, next.Scan = last.ID, last.Keys, scan{}
	return ids, &next
}

// suspend returns a cursor from which the same page can be gone on with. The page is shortened to what the cursor can hold.
func (l *leaders) suspend(through int64) *cursor {
	l.trim(l.limit + 1)
	next, size := l.from, 0
	next.Scan = scan{Through: through, Best: l.kept, Limit: l.limit}
	for i, item := range l.kept {
		if size += 32 + len(strings.Join(item.Keys, `","`)); size > maxScanBytes {
			next.Scan.Best, next.Scan.Limit = l.kept[:i+1], i
			break
		}
	}
	return &next
}
