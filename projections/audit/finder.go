package audit

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/mailbox"
)

const (
	// window is how many messages one statement reads in order, or takes from the index of terms.
	window = 1000
	// sparse is the number of messages to a candidate beyond which the index of terms beats reading on.
	sparse = 100
	// probeBoxes is how many boxes one statement looks up in that index.
	probeBoxes = 250
)

// place is where some content comes in the order of a search. An id is the time of storage.
type place struct {
	id       int64
	box      domain.MCDataID
	revision int64
}

func (a place) compare(b place) int {
	if a.id != b.id {
		return cmp.Compare(a.id, b.id)
	}
	keyA, keyB := projections.BoxKey(a.box), projections.BoxKey(b.box)
	return cmp.Or(bytes.Compare(keyA[:], keyB[:]), cmp.Compare(a.revision, b.revision))
}

func columnsOf(places []place) (boxes []boxKey, ids, revisions []int64) {
	for _, p := range places {
		boxes, ids, revisions = append(boxes, projections.BoxKey(p.box)), append(ids, p.id), append(revisions, p.revision)
	}
	return boxes, ids, revisions
}

// A finder yields the candidates of a search in order. It reads all boxes' messages by time while
// candidates are common, and looks each box up in the mailbox's index of terms when they are rare.
type finder struct {
	reader      *Reader
	scope       Scope
	criteria    []domain.Criterion
	emergency   bool
	from, until int64 // ids
	pager       pager

	found      []place // not yet yielded
	passed     place   // the last that was yielded or ruled out
	exhausted  bool
	read, hits int
}

func (f *finder) done() bool { return f.exhausted && len(f.found) == 0 }

// next returns up to maxLoad candidates, or none if it has only ruled some out.
func (f *finder) next(ctx context.Context) ([]place, error) {
	if len(f.found) == 0 {
		look := f.readWindow
		if f.read > f.hits*sparse {
			look = f.probe
		}
		if err := look(ctx); err != nil {
			return nil, err
		}
	}
	candidates := f.found[:min(len(f.found), maxLoad)]
	if f.found = f.found[len(candidates):]; len(f.found) > 0 {
		f.passed = candidates[len(candidates)-1]
	} else {
		f.passed = place{f.pager.ID, f.pager.Box, f.pager.Revision}
	}
	return candidates, nil
}

// places selects a window from rows o of audit.objects. The source applies the bounds, and the order if it can.
func (f *finder) places(ctx context.Context, source func(args *params, bounds, order string) string) ([]place, error) {
	p := f.pager
	args := params{f.from, f.until, p.ID, projections.BoxKey(p.Box), p.Revision, window}
	bounds := `o.id >= $1 AND o.id < $2 AND (o.id, o.box, o.revision)` + p.beyond + `($3, $4, $5)`
	if f.emergency {
		bounds += ` AND o.emergency`
	}
	order := ` ORDER BY o.id` + p.direction + `, o.box` + p.direction + `, o.revision` + p.direction + ` LIMIT $6`
	sql := `SELECT o.id, (SELECT id FROM audit.boxes WHERE key = o.box), o.revision FROM (` + source(&args, bounds, order) + order + `) o` + order
	return query(ctx, f.reader, func(row pgx.CollectableRow) (p place, err error) {
		var box []byte
		if err := row.Scan(&p.id, &box, &p.revision); err != nil {
			return p, err
		}
		err = p.box.UnmarshalText(box)
		return p, err
	}, sql, args...)
}

// advance moves the search past a window.
func (f *finder) advance(places []place) {
	if f.exhausted = len(places) < window; len(places) > 0 {
		last := places[len(places)-1]
		f.pager.ID, f.pager.Box, f.pager.Revision = last.id, last.box, last.revision
	}
}

func (f *finder) readWindow(ctx context.Context) error {
	places, err := f.places(ctx, func(args *params, bounds, order string) string {
		switch {
		case f.emergency && f.scope.all:
			return `SELECT o.* FROM audit.objects o WHERE o.content - o.revision = 0 AND ` + bounds
		case f.scope.all:
			return `SELECT o.* FROM audit.objects o WHERE o.content = o.revision AND ` + bounds
		}
		return `SELECT o.* FROM unnest(` + args.bind(f.scope.keys()) + `::uuid[]) AS b (key), LATERAL (
			SELECT * FROM audit.objects o WHERE o.box = b.key AND o.id > 0 AND o.content >= o.revision AND o.id` + f.pager.beyond[:2] + `= $3 AND ` + bounds + order + `) o`
	})
	if err != nil {
		return err
	}
	f.advance(places)
	f.found, err = f.withTerms(ctx, places)
	f.read, f.hits = f.read+len(places), f.hits+len(f.found)
	return err
}

// withTerms keeps the places whose content has the terms of the criteria.
func (f *finder) withTerms(ctx context.Context, places []place) ([]place, error) {
	if len(places) == 0 || len(mailbox.IndexTerms(places[0].box, f.criteria)) == 0 {
		return places, nil
	}
	boxes, _, revisions := columnsOf(places)
	patterns, patternOf := make([][]byte, len(places)), map[domain.MCDataID][]byte{}
	for i, p := range places {
		if patternOf[p.box] == nil {
			patternOf[p.box] = mailbox.IndexTerms(p.box, f.criteria).Pattern()
		}
		patterns[i] = patternOf[p.box]
	}
	return query(ctx, f.reader, func(row pgx.CollectableRow) (place, error) {
		i, err := pgx.RowTo[int](row)
		return places[i], err
	}, `SELECT c.place - 1 FROM unnest($1::uuid[], $2::bigint[], $3::bytea[]) WITH ORDINALITY AS c (box, revision, pattern, place)
		WHERE (SELECT terms LIKE c.pattern FROM `+mailbox.TermsTable+` contents WHERE box = c.box AND revision = c.revision) ORDER BY c.place`, boxes, revisions, patterns)
}

// probe takes the next window from the index of terms, in which each box has terms of its own.
func (f *finder) probe(ctx context.Context) error {
	args := params{f.from, f.until}
	inScope := f.scope.test(&args)
	active, err := query(ctx, f.reader, func(row pgx.CollectableRow) (box domain.MCDataID, err error) {
		id, err := pgx.RowTo[[]byte](row)
		err = cmp.Or(err, box.UnmarshalText(id))
		return box, err
	}, `SELECT b.id FROM audit.boxes b WHERE `+inScope+`
		AND EXISTS (SELECT FROM audit.objects WHERE box = b.key AND id > 0 AND id >= $1 AND id < $2 OFFSET 0)`, args...)
	if err != nil {
		return err
	}
	for boxes := range slices.Chunk(active, probeBoxes) {
		keys, revisions, err := f.lookUp(ctx, boxes)
		if err != nil {
			return err
		}
		places, err := f.places(ctx, func(args *params, bounds, _ string) string {
			return `SELECT o.* FROM unnest(` + args.bind(keys) + `::uuid[], ` + args.bind(revisions) + `::bigint[]) AS c (key, revision),
				LATERAL (SELECT * FROM audit.objects WHERE box = c.key AND revision = c.revision AND revision > 0 OFFSET 0) o
				WHERE ` + bounds
		})
		if err != nil {
			return err
		}
		f.found = append(f.found, places...)
		if slices.SortFunc(f.found, place.compare); f.pager.newest {
			slices.Reverse(f.found)
		}
		f.found = f.found[:min(len(f.found), window)]
	}
	f.advance(f.found)
	return nil
}

// lookUp returns the box and the revision of each content that may meet the criteria.
func (f *finder) lookUp(ctx context.Context, boxes []domain.MCDataID) (keys []boxKey, revisions []uint64, err error) {
	questions := make([]mailbox.Question, len(boxes))
	for i, box := range boxes {
		questions[i] = mailbox.Question{Box: projections.BoxKey(box), Terms: mailbox.IndexTerms(box, f.criteria)}
	}
	answers, err := f.reader.from.Index.Lookup(ctx, questions, math.MaxInt32)
	for i, found := range answers {
		keys, revisions = append(keys, slices.Repeat([]boxKey{questions[i].Box}, len(found))...), append(revisions, found...)
	}
	return keys, revisions, err
}
