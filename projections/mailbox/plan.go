package mailbox

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/postings"
)

// maxTestedTerms is the most bytes of terms that SQL reads to test one object.
const maxTestedTerms = 1 << 20

// statement gathers the parameters of SQL that is put together from criteria.
// Users' values go only into parameters, never into the text.
type statement struct{ args []any }

func (s *statement) bind(value any, sqlType string) string {
	s.args = append(s.args, value)
	return "$" + strconv.Itoa(len(s.args)) + "::" + sqlType
}

// fragment is SQL whose parameters are bound when it is used. In all of them $1 is the box.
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

// An indexRange is a stretch of one index of mailbox.objects, in which the box's objects come by id.
type indexRange struct {
	column       string // that the index begins with; empty for the primary key
	value        fragment
	first, until int64 // the ids in it
}

var wholeBox = indexRange{until: math.MaxInt64}

func (l indexRange) where(column, sqlType string, value any) indexRange {
	l.column, l.value = column, func(s *statement) string { return s.bind(value, sqlType) }
	return l
}

func (l indexRange) inFolder(id int64) indexRange { return l.where("o.folder", "bigint", id) }
func (l indexRange) seen(set bool) indexRange     { return l.where("o.seen", "boolean", set) }

func (l indexRange) during(c domain.Criterion) indexRange {
	l.first = max(l.first, int64(domain.FirstObjectIDAt(c.From)))
	if !c.Until.IsZero() {
		l.until = min(l.until, int64(domain.FirstObjectIDAt(c.Until)))
	}
	return l
}

func (l indexRange) holds(s *statement) string {
	test := "o.id >= " + s.bind(l.first, "bigint") + " AND o.id < " + s.bind(l.until, "bigint")
	if l.column != "" {
		test += " AND " + l.column + " = ANY (ARRAY[" + l.value(s) + "])"
	}
	return test
}

// rows is the FROM clause and the rest of a query on the indexRange. With a plain = the planner would
// know the column to be constant, and might get this order by filtering the primary key.
func (l indexRange) rows(s *statement, direction string) string {
	order := "o.id" + direction
	if l.column != "" {
		order = l.column + direction + ", " + order
	}
	return " FROM mailbox.objects o WHERE o.box = $1 AND " + l.holds(s) + " ORDER BY " + order
}

func (l indexRange) access() access {
	return access{test: l.holds, exact: true, source: source{sql: func(s *statement) string { return "SELECT *" + l.rows(s, "") }}}
}

// A source selects rows of mailbox.objects by an index.
type source struct {
	sql     fragment  // nil for no source
	lookups []*lookup // must be answered before sql is used
	small   bool      // its one lookup bounds it
}

// A lookup is a question to the index of terms.
type lookup struct {
	terms     postings.Terms
	revisions []uint64
}

// access is what SQL can do for one criterion.
type access struct {
	// test holds for every row o of mailbox.objects that matches, and unless exact perhaps for others.
	test  fragment
	exact bool
	// source selects all the rows that match, and perhaps others. There is none if no index helps.
	source source
}

// plan is what SQL can do for a whole query. It leaves Postgres no choice of index, since
// statistics over all boxes say nothing about one term or one folder of one box.
type plan struct {
	box      boxKey
	subtrees map[string][]int64 // the folders at and below each path that a preset names

	indexRange indexRange // holds every match
	tests      []fragment
	// sources are alternatives, each of which selects every match. The cheapest to try are first.
	sources   []source
	termTests int // how many of the tests read a content's terms
}

func newPlan(box boxKey, criteria domain.Criteria, scope []int64, subtrees map[string][]int64) plan {
	p := plan{box: box, subtrees: subtrees, indexRange: wholeBox, tests: []fragment{always}}
	switch {
	case len(criteria.Criteria) == 0:
	case criteria.Operator == domain.Not:
		p.planNot(criteria.Criteria)
	case criteria.Operator == domain.Or && len(criteria.Criteria) > 1:
		p.planOr(criteria.Criteria)
	default:
		p.planAnd(criteria.Criteria)
	}
	if len(scope) == 1 {
		p.indexRange = p.indexRange.inFolder(scope[0])
		p.require(p.indexRange.access())
	} else if scope != nil {
		p.require(foldersAccess(scope))
	}
	return p
}

func (p *plan) test(s *statement) string { return joined(" AND ", p.tests)(s) }

// require adds a condition that every match meets.
func (p *plan) require(a access) {
	if p.tests = slices.Insert(p.tests, 0, a.test); a.source.sql != nil {
		p.sources = slices.Insert(p.sources, 0, a.source)
	}
}

func (p *plan) planAnd(criteria []domain.Criterion) {
	var terms []uint32
	var others []domain.Criterion
	for _, c := range criteria {
		if c.Type == domain.ByDate || c.Type == domain.ByCreation {
			p.indexRange = p.indexRange.during(c)
		} else if more := criterionTerms(p.box, c); len(more) > 0 {
			terms = append(terms, more...)
		} else {
			others = append(others, c)
		}
	}
	if len(terms) > 0 {
		p.require(p.termsAccess(terms))
	}
	if p.indexRange.first != wholeBox.first || p.indexRange.until != wholeBox.until {
		p.require(p.indexRange.access())
	}
	for _, c := range others {
		if c.Flag == domain.Seen {
			p.indexRange = p.indexRange.seen(c.Set)
			p.require(p.indexRange.access())
		} else {
			p.require(p.accessFor(c))
		}
	}
}

func (p *plan) planOr(criteria []domain.Criterion) {
	var tests, sources []fragment
	var lookups []*lookup
	for _, c := range criteria {
		a := p.accessFor(c)
		if tests = append(tests, a.test); a.source.sql != nil {
			sources, lookups = append(sources, a.source.sql), append(lookups, a.source.lookups...)
		}
	}
	either := access{test: joined(" OR ", tests)}
	if len(sources) == len(criteria) {
		either.source = source{sql: joined(" UNION ALL ", sources), lookups: lookups}
	}
	p.require(either)
}

// planNot can only negate tests that are exact.
func (p *plan) planNot(criteria []domain.Criterion) {
	if c := criteria[0]; len(criteria) == 1 && c.Type == domain.ByFlag {
		c.Set = !c.Set
		p.planAnd([]domain.Criterion{c})
		return
	}
	var tests []fragment
	for _, c := range criteria {
		a := p.accessFor(c)
		if !a.exact {
			return
		}
		tests = append(tests, a.test)
	}
	p.require(access{test: func(s *statement) string { return "NOT (" + joined(" AND ", tests)(s) + ")" }})
}

func (p *plan) accessFor(c domain.Criterion) access {
	switch {
	case c.Type == domain.ByDate || c.Type == domain.ByCreation:
		return wholeBox.during(c).access()
	case c.Type == domain.ByFlag && c.Flag == domain.Seen:
		return wholeBox.seen(c.Set).access()
	case c.Type == domain.ByFlag:
		return flagAccess(flagKeys(p.box, domain.Flags{c.Flag}), c.Set)
	case c.Type == domain.ByPreset && c.Value != "":
		return foldersAccess(p.subtrees[c.Value])
	}
	if terms := criterionTerms(p.box, c); len(terms) > 0 {
		return p.termsAccess(terms)
	}
	return access{test: always}
}

// In the sources below, OFFSET 0 hides the box from the planner, which could otherwise read all of it.

func foldersAccess(folders []int64) access {
	folders = append([]int64{}, folders...) // nil would be NULL, which cannot be negated
	return access{
		test:  func(s *statement) string { return "o.folder = ANY (" + s.bind(folders, "bigint[]") + ")" },
		exact: true,
		source: source{sql: func(s *statement) string {
			return `SELECT o.* FROM unnest(` + s.bind(folders, "bigint[]") + `) AS scope (id),
				LATERAL (SELECT * FROM mailbox.objects WHERE folder = scope.id OFFSET 0) o WHERE o.box = $1`
		}},
	}
}

func flagAccess(keys []string, set bool) access {
	has := func(s *statement) string { return "o.flag_keys @> " + s.bind(keys, "text[]") }
	if !set {
		return access{test: func(s *statement) string { return "NOT " + has(s) }, exact: true}
	}
	return access{test: has, exact: true, source: source{sql: func(s *statement) string {
		return `SELECT * FROM (SELECT * FROM mailbox.objects o WHERE o.flag_keys <> '{}' AND ` + has(s) + ` OFFSET 0) o WHERE box = $1`
	}}}
}

// termsAccess lets a content with very many terms pass untested, so that no statement takes long. The final check can be paced.
func (p *plan) termsAccess(hashes []uint32) access {
	l := &lookup{terms: postings.NewTerms(hashes)}
	p.termTests++
	return access{
		test: func(s *statement) string {
			return `SELECT CASE WHEN length(terms) > ` + s.bind(maxTestedTerms/p.termTests, "bigint") + ` THEN true
				ELSE terms LIKE ` + s.bind(l.terms.Pattern(), "bytea") + ` END FROM mailbox.contents WHERE box = $1 AND revision = o.content`
		},
		source: source{lookups: []*lookup{l}, small: true, sql: func(s *statement) string {
			return `SELECT o.* FROM unnest(` + s.bind(l.revisions, "bigint[]") + `) AS c (revision),
				LATERAL (SELECT * FROM mailbox.objects WHERE content = c.revision AND box = $1 OFFSET 0) o`
		}},
	}
}
