package audit

import (
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections/internal/walk"
	"mcstore.example/mcstore/projections/mailbox"
)

// searchTimeLimit is how long a search goes on before it returns what it has, with a cursor.
const searchTimeLimit = 5 * time.Second

// SearchQuery selects the messages that meet all of its fields. A zero field selects all.
type SearchQuery struct {
	Period                   Period // in which they were stored
	Sender, Recipient, Group string
	Conversation             string // the Conversation-ID
	Emergency                bool
	Text                     string // anywhere in the text, file names or attributes, in any letter case
	Paging                          // newest first
}

func (q SearchQuery) criteria() ([]domain.Criterion, error) {
	var criteria []domain.Criterion
	for _, field := range []struct{ name, attribute, value string }{
		{"sender", mcdata.AttrFrom, q.Sender}, {"recipient", mcdata.AttrTo, q.Recipient}, {"group", mcdata.AttrGroupID, q.Group},
		{"conversation", mcdata.AttrConversationID, q.Conversation}, {"text", "", q.Text},
	} {
		if err := checkFilters(field.name, field.value); err != nil {
			return nil, err
		}
		switch value := strings.TrimSpace(field.value); {
		case value == "":
		case field.attribute == "":
			criteria = append(criteria, domain.Criterion{Type: domain.ByText, Value: domain.Fold(value)})
		default:
			criteria = append(criteria, domain.Criterion{Type: domain.ByAttribute, Name: field.attribute, Value: domain.ComparableValue(field.attribute, value)})
		}
	}
	return criteria, nil
}

// Boxes lists the boxes whose content the page holds, for the access log.
func (p ObjectPage) Boxes() []domain.MCDataID {
	var boxes []domain.MCDataID
	for _, o := range p.Objects {
		if !slices.Contains(boxes, o.Box) {
			boxes = append(boxes, o.Box)
		}
	}
	return boxes
}

// Search finds messages in all the boxes of a scope, in the order of their storage, as they now are.
// Deleted ones are included. Removed ones are not, and a copy within a box is not a second message.
func (r *Reader) Search(ctx context.Context, scope Scope, q SearchQuery) (ObjectPage, error) {
	p, err := q.open("search", NewestFirst)
	if err != nil {
		return ObjectPage{}, err
	}
	criteria, err := q.criteria()
	if err != nil {
		return ObjectPage{}, err
	}
	for _, name := range []string{Name, mailbox.Name} {
		if err := r.from.Runner.Current(ctx, name); err != nil {
			return ObjectPage{}, err
		}
	}
	source := &candidates{reader: r, scope: scope, criteria: criteria, emergency: q.Emergency, pager: p, until: math.MaxInt64}
	if source.from = int64(domain.FirstObjectIDAt(q.Period.From)); !q.Period.Until.IsZero() {
		source.until = int64(domain.FirstObjectIDAt(q.Period.Until))
	}
	walker := walk.New(source, walkTuning, place{p.ID, p.Box, p.Revision})
	page, size := ObjectPage{Objects: []Object{}}, 0
	for giveUp := time.Now().Add(searchTimeLimit); ; {
		places, err := walker.Next(ctx, maxLoad)
		if err != nil {
			return ObjectPage{}, err
		}
		matches, err := r.matches(ctx, places, domain.Criteria{Criteria: criteria})
		if err != nil {
			return ObjectPage{}, err
		}
		for _, o := range matches {
			if len(page.Objects) == p.limit || size > maxPageBytes {
				page.Cursor = p.String()
				return page, nil
			}
			page.Objects, size = append(page.Objects, o), size+o.Message.bytes()
			p.ID, p.Box, p.Revision = int64(o.ID), o.Box, int64(o.ContentAt)
		}
		if walker.Done() {
			return page, nil
		}
		if time.Now().After(giveUp) {
			passed := walker.Passed()
			p.ID, p.Box, p.Revision = passed.id, passed.box, passed.revision
			page.Cursor = p.String()
			return page, nil
		}
	}
}

// matches keeps the candidates that are still their objects' content, and that really match.
func (r *Reader) matches(ctx context.Context, candidates []place, criteria domain.Criteria) ([]Object, error) {
	if len(candidates) == 0 {
		return nil, nil
	}
	boxes, ids, revisions := columnsOf(candidates)
	objects, err := postgres.Query(ctx, r.db, scanObject, `SELECT `+objectColumns+`
		FROM unnest($1::uuid[], $2::bigint[], $3::bigint[]) WITH ORDINALITY AS c (box, id, revision, place), LATERAL `+versionAt("c.box", "c.id", "$4")+` o
		WHERE o.content = c.revision ORDER BY c.place`, boxes, ids, revisions, int64(math.MaxInt64))
	if err != nil {
		return nil, err
	}
	contents, err := r.contents(ctx, objects)
	var matches []Object
	for i, kept := range contents {
		if kept.Content != nil && criteria.Match(domain.Item{Searchable: kept.Searchable}) {
			objects[i].Message = messageOf(kept)
			matches = append(matches, objects[i])
		}
	}
	return matches, err
}
