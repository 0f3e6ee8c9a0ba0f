package mailbox

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections/internal/walk"
)

const (
	firstWindow = 64
	// maxGather bounds the rows of a source that is read whole.
	maxGather = 128 << 10
	// maxLoad bounds the objects that are in memory for checking at one time.
	maxLoad = 256
)

var walkTuning = walk.Tuning{RowsPerCandidate: 4, MinWindow: firstWindow, MaxWindow: 16 << 10, MaxCandidates: maxLoad}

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
// That of the Date attribute has the whole box, whatever the indexRange.
func (o order) rows(s *statement, l indexRange, from place) string {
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

// candidates is a plan's objects in an order, as a walk.Source. It asks an index with as much effort
// again as reading has taken, so a search costs a few times as much as the better of the two ways, at most.
type candidates struct {
	searcher *Searcher
	plan     plan
	order    order
}

func newWalker(s *Searcher, p plan, o order, after place) *walk.Walker[place] {
	tuning := walkTuning
	if len(p.sources) == 0 {
		tuning.RowsPerCandidate = 0
	}
	return walk.New(&candidates{s, p, o}, tuning, after)
}

type tested struct {
	place
	passes bool
}

func (c *candidates) run(ctx context.Context, sql fragment) ([]tested, error) {
	s := statement{args: []any{c.plan.box}}
	text := sql(&s)
	return postgres.Query(ctx, c.searcher.db, func(row pgx.CollectableRow) (t tested, err error) {
		err = row.Scan(&t.sent, &t.id, &t.passes)
		return t, err
	}, text, s.args...)
}

func stretchOf(rows []tested, end bool) walk.Stretch[place] {
	found := walk.Stretch[place]{Rows: len(rows), End: end}
	for _, row := range rows {
		if found.Last = row.place; row.passes {
			found.Candidates = append(found.Candidates, row.place)
		}
	}
	return found
}

func (c *candidates) Read(ctx context.Context, after place, limit int) (walk.Stretch[place], error) {
	rows, err := c.run(ctx, func(s *statement) string {
		return "SELECT o.sent, o.id, coalesce(" + c.plan.test(s) + ", false)" +
			c.order.rows(s, c.plan.indexRange, after) + " LIMIT " + s.bind(limit, "bigint")
	})
	return stretchOf(rows, len(rows) < limit), err
}

func (c *candidates) AskIndex(ctx context.Context, after place, rowsRead int) (*walk.Stretch[place], error) {
	for _, source := range c.plan.sources {
		// The index of terms is asked before anything is read, since most words that people look for are rare.
		if rowsRead > 0 || len(source.lookups) > 0 {
			if found, err := c.gather(ctx, source, after, min(2*max(rowsRead, firstWindow), maxGather)); found != nil || err != nil {
				return found, err
			}
		}
	}
	return nil, nil
}

// gather finds all the candidates that are left, or returns nil if the source has as many rows as a limit.
func (c *candidates) gather(ctx context.Context, from source, after place, limit int) (*walk.Stretch[place], error) {
	if err := c.lookUp(ctx, from.lookups, limit); errors.Is(err, ErrCommon) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	rows, err := c.run(ctx, func(s *statement) string {
		if from.small {
			return `SELECT o.sent, o.id, true FROM (` + from.sql(s) + `) o WHERE ` + c.order.after(after)(s) + ` AND ` + c.plan.test(s) + c.order.orderBy()
		}
		most := s.bind(limit, "bigint")
		return `WITH source AS MATERIALIZED (SELECT * FROM (` + from.sql(s) + `) o LIMIT ` + most + `),
				size AS (SELECT count(*) < ` + most + ` AS small FROM source)
			SELECT * FROM (
				SELECT o.sent, o.id, true FROM source o WHERE (SELECT small FROM size) AND ` + c.order.after(after)(s) + ` AND ` + c.plan.test(s) + `
				UNION SELECT 0, 0, false FROM size WHERE NOT small) o` + c.order.orderBy()
	})
	if tooMany := len(rows) == 1 && !rows[0].passes; err != nil || tooMany {
		return nil, err
	}
	return new(stretchOf(rows, true)), nil
}

func (c *candidates) lookUp(ctx context.Context, lookups []*lookup, limit int) error {
	if len(lookups) == 0 {
		return nil
	}
	questions := make([]Question, len(lookups))
	for i, l := range lookups {
		questions[i] = Question{Box: c.plan.box, Terms: l.terms}
	}
	answers, err := c.searcher.index.Lookup(ctx, questions, limit)
	for i, revisions := range answers {
		lookups[i].revisions = revisions
	}
	return err
}
