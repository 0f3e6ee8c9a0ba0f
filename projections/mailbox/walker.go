package mailbox

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	firstWindow = 64
	maxWindow   = 16 << 10
	// slowWindow is the time after which a window is followed by a smaller one. Many criteria or long texts cause that.
	slowWindow = 50 * time.Millisecond
	// sparse is the number of objects to a candidate beyond which an index may beat reading on.
	sparse = 4
	// maxGather bounds the rows of a source that is read whole.
	maxGather = 128 << 10
	// maxLoad bounds the objects that are in memory for checking at one time.
	maxLoad = 256
)

// order is one that an index of mailbox.objects has.
type order struct{ bySent, ascending bool }

var oldestFirst = order{ascending: true}

// place is where an object comes in an order. The zero place is before all objects.
type place struct{ sent, id int64 }

func (o order) direction() string {
	if o.ascending {
		return ""
	}
	return " DESC"
}

func (o order) orderBy() string {
	if o.bySent {
		return " ORDER BY o.sent" + o.direction() + ", o.id" + o.direction()
	}
	return " ORDER BY o.id" + o.direction()
}

// rows is the FROM clause and the rest of a query for the objects that follow a place, by one index.
// That of the Date attribute has the whole box, whatever the lane.
func (o order) rows(s *statement, l lane, from place) string {
	switch {
	case o.bySent:
		return " FROM mailbox.objects o WHERE o.box = $1 AND " + o.after(from)(s) + o.orderBy()
	case from.id == 0:
	case o.ascending:
		l.first = max(l.first-1, min(from.id, l.until-1)) + 1
	default:
		l.until = min(l.until, from.id)
	}
	return l.rows(s, o.direction())
}

func (o order) after(p place) fragment {
	if p.id == 0 {
		return always
	}
	beyond := " < "
	if o.ascending {
		beyond = " > "
	}
	return func(s *statement) string {
		if o.bySent {
			return "(o.sent, o.id)" + beyond + "(" + s.bind(p.sent, "bigint") + ", " + s.bind(p.id, "bigint") + ")"
		}
		return "o.id" + beyond + s.bind(p.id, "bigint")
	}
}

// walker yields the candidates of a plan in order, at a cost that follows the answer and not the box.
//
// Reading objects in order is best when matches are common, and an index is best when they are
// rare. Statistics cannot tell which for one term in one box, so the walker finds out: it reads
// growing windows, and while they yield little it asks, with as much effort again, whether a source
// is small. So it costs a few times as much as the better of the two ways, at most.
type walker struct {
	searcher *Searcher
	plan     plan
	order    order

	passed place // of the last object that was yielded or ruled out
	done   bool

	found      []place // not yet yielded
	searched   place   // how far SQL has looked
	exhausted  bool
	window     int
	slow       bool // the last window was
	read, hits int
	asked      int // how many candidates were yielded last time
}

func newWalker(s *Searcher, p plan, o order, after place) *walker {
	return &walker{searcher: s, plan: p, order: o, passed: after, searched: after}
}

// next returns about as many candidates as wanted, or none if it has only ruled some out.
func (w *walker) next(ctx context.Context, want int) ([]place, error) {
	if len(w.found) == 0 {
		if err := w.look(ctx, want); err != nil {
			return nil, err
		}
	}
	// Being asked again means that candidates failed the final check, so take more each time.
	w.asked = min(max(want, 2*w.asked), maxLoad)
	n := min(w.asked, len(w.found))
	candidates := w.found[:n]
	if w.found = w.found[n:]; len(w.found) > 0 {
		w.passed = candidates[n-1]
	} else {
		w.passed, w.done = w.searched, w.exhausted
	}
	return candidates, nil
}

type tested struct {
	place
	passes bool
}

func (w *walker) run(ctx context.Context, sql fragment) ([]tested, error) {
	s := statement{args: []any{w.plan.box}}
	text := sql(&s)
	return query(ctx, w.searcher, func(row pgx.CollectableRow) (t tested, err error) {
		err = row.Scan(&t.sent, &t.id, &t.passes)
		return t, err
	}, text, s.args...)
}

func (w *walker) keep(rows []tested, exhausted bool) {
	for _, row := range rows {
		if w.searched = row.place; row.passes {
			w.found = append(w.found, row.place)
		}
	}
	w.exhausted = exhausted
}

func (w *walker) look(ctx context.Context, want int) error {
	if w.read > 0 && w.read <= w.hits*sparse || len(w.plan.sources) == 0 {
		return w.readWindow(ctx, want)
	}
	for _, source := range w.plan.sources {
		// The index of terms is asked before anything is read, since most words that people look for are rare.
		if w.read > 0 || len(source.lookups) > 0 {
			if err := w.gather(ctx, source, min(2*max(w.read, firstWindow), maxGather)); err != nil || w.exhausted {
				return err
			}
		}
	}
	return w.readWindow(ctx, firstWindow) // matches may be rare, and then what is wanted says nothing
}

func (w *walker) readWindow(ctx context.Context, atLeast int) error {
	if w.window = min(max(atLeast, 4*w.window), maxWindow); w.slow {
		w.window = max(w.window/8, firstWindow)
	}
	defer func(began time.Time) { w.slow = time.Since(began) > slowWindow }(time.Now())
	rows, err := w.run(ctx, func(s *statement) string {
		return "SELECT o.sent, o.id, coalesce(" + w.plan.test(s) + ", false)" +
			w.order.rows(s, w.plan.lane, w.searched) + " LIMIT " + s.bind(w.window, "bigint")
	})
	w.keep(rows, len(rows) < w.window)
	w.read, w.hits = w.read+len(rows), w.hits+len(w.found)
	return err
}

// gather finds all the candidates that are left, if the source has fewer rows than a limit.
func (w *walker) gather(ctx context.Context, from source, limit int) error {
	if err := w.lookUp(ctx, from.lookups, limit); errors.Is(err, ErrCommon) {
		return nil
	} else if err != nil {
		return err
	}
	rows, err := w.run(ctx, func(s *statement) string {
		if from.small {
			return `SELECT o.sent, o.id, true FROM (` + from.sql(s) + `) o WHERE ` + w.order.after(w.searched)(s) + ` AND ` + w.plan.test(s) + w.order.orderBy()
		}
		most := s.bind(limit, "bigint")
		return `WITH source AS MATERIALIZED (SELECT * FROM (` + from.sql(s) + `) o LIMIT ` + most + `),
				size AS (SELECT count(*) < ` + most + ` AS small FROM source)
			SELECT * FROM (
				SELECT o.sent, o.id, true FROM source o WHERE (SELECT small FROM size) AND ` + w.order.after(w.searched)(s) + ` AND ` + w.plan.test(s) + `
				UNION SELECT 0, 0, false FROM size WHERE NOT small) o` + w.order.orderBy()
	})
	if tooMany := len(rows) == 1 && !rows[0].passes; err == nil && !tooMany {
		w.keep(rows, true)
	}
	return err
}

func (w *walker) lookUp(ctx context.Context, lookups []*lookup, limit int) error {
	if len(lookups) == 0 {
		return nil
	}
	questions := make([]Question, len(lookups))
	for i, l := range lookups {
		questions[i] = Question{Box: w.plan.box, Terms: l.terms}
	}
	answers, err := w.searcher.index.Lookup(ctx, questions, limit)
	for i, revisions := range answers {
		lookups[i].revisions = revisions
	}
	return err
}
