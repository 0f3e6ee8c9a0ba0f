package nms

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/mailbox"
	"mcstore.example/mcstore/projections/search"
)

var (
	smallBox = flag.Int("small-box", 300, "objects in the small box of TestSearchCostFollowsTheAnswer")
	largeBox = flag.Int("large-box", 3000, "objects in its large box")
)

const needles = 5

// A haystack is a box of routine messages, in the middle of which a few differ in every way.
type haystack struct {
	box         domain.MCDataID
	from, until string // around the needles
	newest      string // a creationCursor with as many objects after it as there are needles
}

func fillHaystack(c client, size int) haystack {
	routine := func(n int) {
		for chunk := range slices.Chunk(make([]string, n), 2000) {
			for i := range chunk {
				chunk[i] = fmt.Sprintf(`{"attributes":{"attribute":[{"name":"From","value":"sip:unit%d@mc.example"},{"name":"Direction","value":"In"},`+
					`{"name":"Date","value":"2026-03-01T10:%02d:00Z"}]},"flags":{"flag":["\\Seen","Synced"]}}`, i%50, i%60)
			}
			c.depositAll(chunk, slices.Repeat([]part{typed("text/plain; name=report.txt", "routine patrol of the north gate")}, len(chunk))...)
		}
	}
	h := haystack{box: c.boxID()}
	routine(size / 2)
	h.from = time.Now().Format(time.RFC3339Nano)
	c.depositAll(slices.Repeat([]string{`{"parentFolderPath":"/cases/17","flags":{"flag":["Urgent"]},"attributes":{"attribute":[
		{"name":"From","value":"sip:control@mc.example"},{"name":"Direction","value":"In"},{"name":"Date","value":"2026-03-01T10:30:30Z"}]}}`}, needles),
		slices.Repeat([]part{typed("text/plain; name=evacuation.txt", "chlorine leak at the north gate 火事")}, needles)...)
	h.until = time.Now().Format(time.RFC3339Nano)
	routine(size/2 - needles)
	h.newest = c.search("objects", where(by("CreatedObjects", "", ""), by("WholeWord", "", "absent"))).want(200).doc().CreationCursor
	routine(needles)
	return h
}

// selectiveSearches each have as many answers as there are needles.
func (h haystack) selectiveSearches(t *testing.T) map[string]mailbox.Query {
	query := func(operator domain.Operator, list ...criterion) mailbox.Query {
		return mailbox.Query{Limit: 1000, Criteria: domain.Criteria{Operator: operator, Criteria: each(list, func(c criterion) domain.Criterion {
			parsed, err := domain.ParseCriterion(c.Type, c.Name, c.Value)
			if err != nil {
				t.Fatal(err)
			}
			return parsed
		})}}
	}
	in := func(path string, alone bool, q mailbox.Query) mailbox.Query {
		parsed, err := domain.ParsePath(path)
		if err != nil {
			t.Fatal(err)
		}
		q.Scope, q.NonRecursive = domain.FolderByPath(parsed), alone
		return q
	}
	few := func(q mailbox.Query) mailbox.Query {
		q.Limit = needles
		return q
	}
	word, common, period := by("WholeWord", "", "chlorine"), by("Attribute", "Direction", "In"), by("Date", "", "minDate="+h.from+"&maxDate="+h.until)
	unread, read, urgent := by("Flag", `\Seen`, "false"), by("Flag", `\Seen`, "true"), by("Flag", "Urgent", "")
	return map[string]mailbox.Query{
		"Attribute":            query(domain.And, by("Attribute", "From", "sip:control@mc.example")),
		"WholeWord":            query(domain.And, word),
		"AllTextAttributes":    query(domain.And, by("AllTextAttributes", "", "orine lea")),
		"Chinese":              query(domain.And, by("AllTextAttributes", "", "火事")),
		"FileName":             query(domain.And, by("FileName", "", "evacuation")),
		"Flag":                 query(domain.And, urgent),
		"unread":               query(domain.And, unread),
		"Date":                 query(domain.And, period),
		"CreatedObjects":       query(domain.And, by("CreatedObjects", "", h.newest)),
		"PresetSearch":         query(domain.And, by("PresetSearch", "path", "/cases")),
		"subtree":              in("/cases", false, query(domain.And)),
		"folder":               in("/cases/17", true, query(domain.And)),
		"common and word":      query(domain.And, common, word),
		"common and flag":      query(domain.And, common, urgent),
		"common and unread":    query(domain.And, common, unread),
		"common and period":    query(domain.And, common, period),
		"common in a folder":   in("/cases/17", true, query(domain.And, common)),
		"common in a subtree":  in("/cases", false, query(domain.And, common)),
		"unread in a folder":   in("/cases/17", true, query(domain.And, unread)),
		"read since a cursor":  in("/Inbox", true, query(domain.And, read, by("CreatedObjects", "", h.newest))),
		"Or":                   query(domain.Or, word, urgent, unread, period),
		"Not":                  query(domain.Not, read),
		"a page of everything": few(query(domain.And)),
		"a page of the common": few(query(domain.And, common)),
		"a page of a folder":   few(in("/Inbox", true, query(domain.And, read))),
	}
}

// TestSearchCostFollowsTheAnswer counts the buffers that Postgres touches for a search, which,
// unlike time, do not depend on what else the machine is doing. With -v it prints them.
func TestSearchCostFollowsTheAnswer(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	small, large := fillHaystack(newBox(t, s), *smallBox), fillHaystack(newBox(t, s), *largeBox)
	m := startMeter(t, s)
	for _, statistics := range []string{"none", "fresh"} {
		if statistics == "fresh" {
			m.exec("ANALYZE mailbox.objects, mailbox.contents, mailbox.folders")
		}
		inSmall, inLarge := small.selectiveSearches(t), large.selectiveSearches(t)
		for _, name := range slices.Sorted(maps.Keys(inSmall)) {
			for _, sort := range []string{"", "Date"} {
				base, got := m.measure(small.box, inSmall[name], sort), m.measure(large.box, inLarge[name], sort)
				report := t.Logf
				if got > base*3/2+100 { // the slack is one window of objects that each lie on another page
					report = t.Errorf
				}
				report("%-22s sorted by %-6q statistics %-5s: %5d buffers for %d objects, %6d for %d", name, sort, statistics, base, *smallBox, got, *largeBox)
			}
		}
	}
}

// A meter searches on the only connection to the database, so that all that is counted is its own.
type meter struct {
	t        *testing.T
	pool     *pgxpool.Pool
	searcher *mailbox.Searcher
}

func startMeter(t *testing.T, s *storetest.Store) meter {
	pool, err := projections.NewPool(t.Context(), s.Storage.Pool, 1)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	s.Stop()
	m := meter{t, pool, mailbox.NewSearcher(mailbox.NewReader(pool, nil, nil), search.NewIndex(pool))}
	if m.number("SELECT current_setting('server_version_num')::int") < 150000 {
		t.Skip("counting buffers needs PostgreSQL 15")
	}
	for _, table := range []string{"objects", "contents", "folders", "boxes"} {
		m.exec("ALTER TABLE mailbox." + table + " SET (autovacuum_enabled = off)")
	}
	storetest.Eventually(t, "the node's connections have ended", func() bool {
		return m.number("SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()") == 1
	})
	return m
}

func (m meter) exec(sql string) {
	if _, err := m.pool.Exec(m.t.Context(), sql); err != nil {
		m.t.Fatal(err)
	}
}

func (m meter) number(sql string) (n int) {
	if err := m.pool.QueryRow(m.t.Context(), sql).Scan(&n); err != nil {
		m.t.Fatal(err)
	}
	return n
}

func (m meter) buffers() int {
	m.exec("SELECT pg_stat_force_next_flush()")
	return m.number(`SELECT sum(pg_stat_get_blocks_fetched(oid))::bigint FROM pg_class WHERE relnamespace = 'mailbox'::regnamespace`)
}

func (m meter) measure(box domain.MCDataID, q mailbox.Query, sort string) int {
	q.Sort = []domain.Sort{{Attribute: sort}}
	before := m.buffers()
	page, err := m.searcher.Search(m.t.Context(), box, q)
	cost := m.buffers() - before
	if err != nil || len(page.Objects) != needles || cost < needles {
		m.t.Fatalf("%+v: got %d objects for %d buffers and %v, want %d objects", q, len(page.Objects), cost, err, needles)
	}
	return cost
}
