package audit

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/internal/walk"
	"mcstore.example/mcstore/projections/mailbox"
)

const (
	// window is how many messages one statement reads in order, or takes from the index of terms.
	window = 1000
	// probeBoxes is how many boxes one statement looks up in that index.
	probeBoxes = 250
)

var walkTuning = walk.Tuning{RowsPerCandidate: 100, MinWindow: window, MaxWindow: window, MaxCandidates: maxLoad}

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

// candidates is the messages of many boxes by time, as a walk.Source. Its index is the mailbox's index of terms.
type candidates struct {
	reader      *Reader
	scope       Scope
	criteria    []domain.Criterion
	emergency   bool
	from, until int64 // ids
	pager       pager // for its order
}

// places selects a window from rows o of audit.objects. The source applies the bounds, and the order if it can.
func (s *candidates) places(ctx context.Context, after place, limit int, source func(args *params, bounds, order string) string) ([]place, error) {
	p := s.pager
	args := params{s.from, s.until, after.id, projections.BoxKey(after.box), after.revision, limit}
	bounds := `o.id >= $1 AND o.id < $2 AND (o.id, o.box, o.revision)` + p.beyond + `($3, $4, $5)`
	if s.emergency {
		bounds += ` AND o.emergency`
	}
	order := ` ORDER BY o.id` + p.direction + `, o.box` + p.direction + `, o.revision` + p.direction + ` LIMIT $6`
	sql := `SELECT o.id, (SELECT id FROM audit.boxes WHERE key = o.box), o.revision FROM (` + source(&args, bounds, order) + order + `) o` + order
	return postgres.Query(ctx, s.reader.db, func(row pgx.CollectableRow) (p place, err error) {
		var box []byte
		if err := row.Scan(&p.id, &box, &p.revision); err != nil {
			return p, err
		}
		err = p.box.UnmarshalText(box)
		return p, err
	}, sql, args...)
}

func stretchOf(places []place, limit int) walk.Stretch[place] {
	found := walk.Stretch[place]{Candidates: places, Rows: len(places), End: len(places) < limit}
	if len(places) > 0 {
		found.Last = places[len(places)-1]
	}
	return found
}

func (s *candidates) Read(ctx context.Context, after place, limit int) (walk.Stretch[place], error) {
	places, err := s.places(ctx, after, limit, func(args *params, bounds, order string) string {
		switch {
		case s.emergency && s.scope.all:
			return `SELECT o.* FROM audit.objects o WHERE o.content - o.revision = 0 AND ` + bounds
		case s.scope.all:
			return `SELECT o.* FROM audit.objects o WHERE o.content = o.revision AND ` + bounds
		}
		return `SELECT o.* FROM unnest(` + args.bind(s.scope.keys()) + `::uuid[]) AS b (key), LATERAL (
			SELECT * FROM audit.objects o WHERE o.box = b.key AND o.id > 0 AND o.content >= o.revision AND o.id` + s.pager.beyond[:2] + `= $3 AND ` + bounds + order + `) o`
	})
	found := stretchOf(places, limit)
	if err == nil {
		found.Candidates, err = s.withTerms(ctx, places)
	}
	return found, err
}

// withTerms keeps the places whose content has the terms of the criteria.
func (s *candidates) withTerms(ctx context.Context, places []place) ([]place, error) {
	if len(places) == 0 || len(mailbox.IndexTerms(places[0].box, s.criteria)) == 0 {
		return places, nil
	}
	boxes, _, revisions := columnsOf(places)
	patterns, patternOf := make([][]byte, len(places)), map[domain.MCDataID][]byte{}
	for i, p := range places {
		if patternOf[p.box] == nil {
			patternOf[p.box] = mailbox.IndexTerms(p.box, s.criteria).Pattern()
		}
		patterns[i] = patternOf[p.box]
	}
	return postgres.Query(ctx, s.reader.db, func(row pgx.CollectableRow) (place, error) {
		i, err := pgx.RowTo[int](row)
		return places[i], err
	}, `SELECT c.place - 1 FROM unnest($1::uuid[], $2::bigint[], $3::bytea[]) WITH ORDINALITY AS c (box, revision, pattern, place)
		WHERE (SELECT terms LIKE c.pattern FROM `+mailbox.TermsTable+` contents WHERE box = c.box AND revision = c.revision) ORDER BY c.place`, boxes, revisions, patterns)
}

// AskIndex takes the next window from the index, in which each box has terms of its own. That is too much work for a first look.
func (s *candidates) AskIndex(ctx context.Context, after place, rowsRead int) (*walk.Stretch[place], error) {
	if rowsRead == 0 {
		return nil, nil
	}
	var found []place
	args := params{s.from, s.until}
	inScope := s.scope.test(&args)
	active, err := postgres.Query(ctx, s.reader.db, func(row pgx.CollectableRow) (box domain.MCDataID, err error) {
		id, err := pgx.RowTo[[]byte](row)
		err = cmp.Or(err, box.UnmarshalText(id))
		return box, err
	}, `SELECT b.id FROM audit.boxes b WHERE `+inScope+`
		AND EXISTS (SELECT FROM audit.objects WHERE box = b.key AND id > 0 AND id >= $1 AND id < $2 OFFSET 0)`, args...)
	if err != nil {
		return nil, err
	}
	for boxes := range slices.Chunk(active, probeBoxes) {
		keys, revisions, err := s.lookUp(ctx, boxes)
		if err != nil {
			return nil, err
		}
		places, err := s.places(ctx, after, window, func(args *params, bounds, _ string) string {
			return `SELECT o.* FROM unnest(` + args.bind(keys) + `::uuid[], ` + args.bind(revisions) + `::bigint[]) AS c (key, revision),
				LATERAL (SELECT * FROM audit.objects WHERE box = c.key AND revision = c.revision AND revision > 0 OFFSET 0) o
				WHERE ` + bounds
		})
		if err != nil {
			return nil, err
		}
		found = append(found, places...)
		if slices.SortFunc(found, place.compare); s.pager.newest {
			slices.Reverse(found)
		}
		found = found[:min(len(found), window)]
	}
	return new(stretchOf(found, window)), nil
}

// lookUp returns the box and the revision of each content that may meet the criteria.
func (s *candidates) lookUp(ctx context.Context, boxes []domain.MCDataID) (keys []boxKey, revisions []uint64, err error) {
	questions := make([]mailbox.Question, len(boxes))
	for i, box := range boxes {
		questions[i] = mailbox.Question{Box: projections.BoxKey(box), Terms: mailbox.IndexTerms(box, s.criteria)}
	}
	answers, err := s.reader.from.Index.Lookup(ctx, questions, math.MaxInt32)
	for i, found := range answers {
		keys, revisions = append(keys, slices.Repeat([]boxKey{questions[i].Box}, len(found))...), append(revisions, found...)
	}
	return keys, revisions, err
}
