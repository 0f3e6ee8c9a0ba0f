package mailbox

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"
)

const (
	firstWindow = 64
	maxWindow   = 16 << 10
	// sparse is the number of objects to a candidate beyond which an index beats reading on.
	sparse = 128
	// maxGather bounds the candidates that one lookup in an index returns.
	maxGather = 2048
	// maxLoad bounds the objects that are in memory for checking at one time.
	maxLoad = 256
)

// order is one that an index of mailbox.objects has.
type order struct{ bySent, ascending bool }

var oldestFirst = order{ascending: true}

// place is where an object comes in an order. The zero place is before all objects.
type place struct{ sent, id int64 }

func (o order) orderBy() string {
	direction := " DESC"
	if o.ascending {
		direction = ""
	}
	if o.bySent {
		return " ORDER BY o.sent" + direction + ", o.id" + direction
	}
	return " ORDER BY o.id" + direction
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
// growing windows for as long as they yield enough, and turns to an index when they do not.
type walker struct {
	reader *Reader
	plan   plan
	order  order

	passed place // of the last object that was yielded or ruled out
	done   bool

	found      []place // not yet yielded
	searched   place   // how far SQL has looked
	exhausted  bool
	window     int
	read, hits int
	asked      int // how many candidates were yielded last time
}

func newWalker(r *Reader, p plan, o order, after place) *walker {
	return &walker{reader: r, plan: p, order: o, passed: after, searched: after}
}

// next returns about as many candidates as wanted, or none if it has only ruled some out.
func (w *walker) next(ctx context.Context, want int) ([]place, error) {
	if len(w.found) == 0 {
		look := w.readWindow
		if w.read > w.hits*sparse && len(w.plan.sources) > 0 {
			look = w.gather
		}
		if err := look(ctx, want); err != nil {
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
	return query(ctx, w.reader, func(row pgx.CollectableRow) (t tested, err error) {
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

func (w *walker) readWindow(ctx context.Context, want int) error {
	w.window = min(max(firstWindow, want, 4*w.window), maxWindow)
	rows, err := w.run(ctx, func(s *statement) string {
		where := joined(" AND ", slices.Concat(w.plan.bounds, []fragment{w.order.after(w.searched)}))
		return "SELECT o.sent, o.id, coalesce(" + w.plan.test(s) + ", false) FROM mailbox.objects o WHERE o.box = $1 AND " +
			where(s) + w.order.orderBy() + " LIMIT " + s.bind(w.window, "bigint")
	})
	w.keep(rows, len(rows) < w.window)
	w.read, w.hits = w.read+len(rows), w.hits+len(w.found)
	return err
}

// gather uses the first source that proves small, or else the first of all.
func (w *walker) gather(ctx context.Context, _ int) error {
	if len(w.plan.sources) > 1 {
		small, err := w.smallSource(ctx)
		if err != nil {
			return err
		}
		w.plan.sources = w.plan.sources[small : small+1]
	}
	rows, err := w.run(ctx, func(s *statement) string {
		return "SELECT o.sent, o.id, true FROM (" + w.plan.sources[0](s) + " OFFSET 0) o WHERE " +
			joined(" AND ", []fragment{w.order.after(w.searched), w.plan.test})(s) + w.order.orderBy() + " LIMIT " + s.bind(maxGather, "bigint")
	})
	w.keep(rows, len(rows) < maxGather)
	return err
}

func (w *walker) smallSource(ctx context.Context) (int, error) {
	for i, source := range w.plan.sources {
		s := statement{args: []any{w.plan.box}}
		sql := "SELECT count(*) FROM (" + source(&s) + " LIMIT " + s.bind(maxGather, "bigint") + ") o"
		size, err := queryOne(ctx, w.reader, nil, scanID, sql, s.args...)
		if err != nil || size < maxGather {
			return i, err
		}
	}
	return 0, nil
}
