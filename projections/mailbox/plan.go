package mailbox

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"mcstore.example/mcstore/domain"
)

// statement gathers the parameters of SQL that is put together from criteria.
// Users' values go only into parameters, never into the text.
type statement struct{ args []any }

func (s *statement) bind(value any, sqlType string) string {
	s.args = append(s.args, value)
	return "$" + strconv.Itoa(len(s.args)) + "::" + sqlType
}

// fragment is SQL whose parameters are bound when it is used.
type fragment func(*statement) string

func joined(separator string, fragments []fragment) fragment {
	return func(s *statement) string {
		texts := make([]string, len(fragments))
		for i, f := range fragments {
			texts[i] = "(" + f(s) + ")"
		}
		return strings.Join(texts, separator)
	}
}

func always(*statement) string { return "true" }

// access is what SQL can do for one criterion. In both fragments $1 is the box.
type access struct {
	// test holds for every row o of mailbox.objects that matches, and unless exact perhaps for others.
	test  fragment
	exact bool
	// source selects by an index all the rows that match, and perhaps others. It is nil if no index helps.
	source fragment
}

// plan is what SQL can do for a whole query.
type plan struct {
	box    boxKey
	test   fragment
	bounds []fragment // conditions that every match meets and that an ordered index can follow
	// sources are alternatives, each of which selects every match. The likeliest to be small is first.
	sources []fragment
}

func newPlan(box boxKey, criteria domain.Criteria, scope []int64) plan {
	p := plan{box: box}
	tests := []fragment{always}
	switch {
	case len(criteria.Criteria) == 0:
	case criteria.Operator == domain.Not:
		tests = append(tests, p.planNot(criteria.Criteria)...)
	case criteria.Operator == domain.Or && len(criteria.Criteria) > 1:
		tests = append(tests, p.planOr(criteria.Criteria))
	default:
		tests = append(tests, p.planAnd(criteria.Criteria)...)
	}
	if len(scope) == 1 {
		p.bounds = append(p.bounds, func(s *statement) string { return "o.folder = " + s.bind(scope[0], "bigint") })
	} else if scope != nil {
		tests = append(tests, func(s *statement) string { return "o.folder = ANY (" + s.bind(scope, "bigint[]") + ")" })
		p.sources = append(p.sources, func(s *statement) string {
			return `SELECT o.* FROM unnest(` + s.bind(scope, "bigint[]") + `) AS scope (id),
				LATERAL (SELECT * FROM mailbox.objects WHERE folder = scope.id AND box = $1 OFFSET 0) o`
		})
	}
	p.test = joined(" AND ", slices.Concat(tests, p.bounds))
	if len(p.bounds) > 0 && len(p.sources) > 0 {
		p.sources = append(p.sources, objectsWhere(joined(" AND ", p.bounds)))
	}
	return p
}

func (p *plan) planAnd(criteria []domain.Criterion) (tests []fragment) {
	var allTerms []int32
	for _, c := range criteria {
		if terms := criterionTerms(p.box, c); len(terms) > 0 {
			allTerms = append(allTerms, terms...)
			continue
		}
		a := accessFor(p.box, c)
		if c.Type == domain.ByDate || c.Type == domain.ByCreation || c.Flag == domain.Seen {
			p.bounds = append(p.bounds, a.test)
			continue
		}
		if tests = append(tests, a.test); a.source != nil {
			p.sources = append(p.sources, a.source)
		}
	}
	if len(allTerms) > 0 {
		a := termsAccess(allTerms)
		tests, p.sources = append(tests, a.test), slices.Insert(p.sources, 0, a.source)
	}
	return tests
}

func (p *plan) planOr(criteria []domain.Criterion) fragment {
	var tests, sources []fragment
	for _, c := range criteria {
		a := accessFor(p.box, c)
		if tests = append(tests, a.test); a.source != nil {
			sources = append(sources, a.source)
		}
	}
	if len(sources) == len(criteria) {
		p.sources = append(p.sources, joined(" UNION ", sources))
	}
	return joined(" OR ", tests)
}

// planNot can only negate tests that are exact.
func (p *plan) planNot(criteria []domain.Criterion) []fragment {
	if c := criteria[0]; len(criteria) == 1 && c.Type == domain.ByFlag {
		c.Set = !c.Set
		return p.planAnd([]domain.Criterion{c})
	}
	var tests []fragment
	for _, c := range criteria {
		a := accessFor(p.box, c)
		if !a.exact {
			return nil
		}
		tests = append(tests, a.test)
	}
	return []fragment{func(s *statement) string { return "NOT (" + joined(" AND ", tests)(s) + ")" }}
}

func accessFor(box boxKey, c domain.Criterion) access {
	switch {
	case c.Type == domain.ByDate || c.Type == domain.ByCreation:
		first, until := int64(domain.FirstObjectIDAt(c.From)), int64(math.MaxInt64)
		if !c.Until.IsZero() {
			until = int64(domain.FirstObjectIDAt(c.Until))
		}
		return indexedAccess(func(s *statement) string {
			return "o.id >= " + s.bind(first, "bigint") + " AND o.id < " + s.bind(until, "bigint")
		})
	case c.Type == domain.ByFlag && c.Flag == domain.Seen:
		return indexedAccess(func(s *statement) string { return "o.seen = " + s.bind(c.Set, "boolean") })
	case c.Type == domain.ByFlag:
		return flagAccess(flagKeys(box, domain.Flags{c.Flag}), c.Set)
	}
	if terms := criterionTerms(box, c); len(terms) > 0 {
		return termsAccess(terms)
	}
	return access{test: always}
}

func objectsWhere(test fragment) fragment {
	return func(s *statement) string { return "SELECT * FROM mailbox.objects o WHERE o.box = $1 AND " + test(s) }
}

func indexedAccess(test fragment) access {
	return access{test: test, exact: true, source: objectsWhere(test)}
}

// In the sources below, OFFSET 0 hides the box from the planner, which could otherwise read all of it.

func flagAccess(keys []string, set bool) access {
	has := func(s *statement) string { return "o.flag_keys @> " + s.bind(keys, "text[]") }
	if !set {
		return access{test: func(s *statement) string { return "NOT " + has(s) }, exact: true}
	}
	return access{test: has, exact: true, source: func(s *statement) string {
		return `SELECT * FROM (SELECT * FROM mailbox.objects o WHERE o.flag_keys <> '{}' AND ` + has(s) + ` OFFSET 0) o WHERE box = $1`
	}}
}

func termsAccess(terms []int32) access {
	return access{
		test: func(s *statement) string {
			return `SELECT terms @> ` + s.bind(terms, "integer[]") + ` FROM mailbox.contents WHERE box = $1 AND revision = o.content`
		},
		source: func(s *statement) string {
			return `SELECT o.* FROM (SELECT box, revision FROM mailbox.contents WHERE terms @> ` + s.bind(terms, "integer[]") + ` OFFSET 0) c,
				LATERAL (SELECT * FROM mailbox.objects WHERE content = c.revision AND box = c.box OFFSET 0) o WHERE c.box = $1`
		},
	}
}
