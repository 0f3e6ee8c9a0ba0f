package audit

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/projections"
)

type boxKey = [16]byte

// writes gathers the rows of one batch, so that each large table takes one or two statements.
type writes struct {
	batch  *pgx.Batch
	events eventColumns
	// filled objects got their content from the event. Touched ones take its marks from an earlier row.
	filled, touched versionColumns
	access          accessColumns
}

type eventColumns struct {
	boxes         []boxKey
	revisions     []int64
	times         []time.Time
	types, actors []string
}

// event adds a record, given the attributes of any content that it holds.
func (w *writes) event(r domain.Record, attributes domain.Attributes) {
	box, revision, effect := projections.BoxKey(r.Box), int64(r.Revision), r.Event.Effect()
	if revision == 1 {
		w.batch.Queue(`INSERT INTO audit.boxes (key, id, created) VALUES ($1, $2, $3)`, box, r.Box.String(), r.Time)
	}
	c := &w.events
	c.boxes, c.revisions, c.times = append(c.boxes, box), append(c.revisions, revision), append(c.times, r.Time)
	c.types, c.actors = append(c.types, r.Event.Type()), append(c.actors, domain.CleanText(r.Actor.ID))
	for _, change := range effect.Folders {
		folder, gone := change.After, change.After.ID == 0
		if gone {
			folder = change.Before
		}
		w.batch.Queue(`INSERT INTO audit.folders VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING`,
			box, int64(folder.ID), revision, int64(folder.Parent), gone, folder.Name.String())
	}
	for _, change := range effect.Objects {
		if change.After.ContentAt == r.Revision {
			w.filled.add(box, r.Revision, change, attributes)
		} else {
			w.touched.add(box, r.Revision, change, nil)
		}
	}
	switch e := r.Event.(type) {
	case domain.Removal:
		w.flushObjects()
		w.batch.Queue(`UPDATE audit.boxes SET removed = greatest(removed, $2) WHERE key = $1`, box, int64(e.Through()))
		w.batch.Queue(`UPDATE audit.objects SET conversation = 0, emergency = false
			WHERE box = $1 AND revision > 0 AND content <= $2 AND (conversation <> 0 OR emergency)`, box, int64(e.Through()))
	case domain.FilesStoredAfterDelete:
		w.filled.add(box, r.Revision, domain.ObjectChange{Before: e.Object}, attributes)
	case domain.ClockSetBack: // the rows have domain.Policy.CorrectedTime, which never falls
		w.flushEvents()
		w.batch.Queue(`UPDATE audit.events SET time = $2 WHERE box = $1 AND time > $2`, box, e.To)
		w.batch.Queue(`UPDATE audit.boxes SET created = $2 WHERE key = $1 AND created > $2`, box, e.To)
	case domain.FetchAbandoned: // it changes nothing, but belongs in the object's timeline
		w.flushObjects()
		w.batch.Queue(`INSERT INTO audit.objects SELECT box, id, $3, folder, content, size, conversation, emergency, false, gone, flags
			FROM audit.objects WHERE box = $1 AND id = $2 AND id > 0 ORDER BY revision DESC LIMIT 1`, box, int64(e.Object), revision)
	}
}

func (w *writes) flushObjects() {
	const rows = `unnest($1::uuid[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[], $6::bigint[], $7::bigint[],
		$8::boolean[], $9::boolean[], $10::boolean[], $11::text[]) AS o (box, id, revision, folder, content, size, conversation, emergency, stored, gone, flags)`
	w.filled.queue(w.batch, `INSERT INTO audit.objects SELECT * FROM `+rows)
	w.touched.queue(w.batch, `INSERT INTO audit.objects
		SELECT o.box, o.id, o.revision, o.folder, o.content, o.size, coalesce(c.conversation, 0), coalesce(c.emergency, false), o.stored, o.gone, o.flags
		FROM `+rows+` LEFT JOIN LATERAL (
			SELECT conversation, emergency FROM audit.objects WHERE box = o.box AND revision = o.content AND revision > 0 LIMIT 1) c ON true
		ON CONFLICT DO NOTHING`)
	w.filled, w.touched = versionColumns{}, versionColumns{}
}

func (w *writes) flushEvents() {
	if c := w.events; len(c.boxes) > 0 {
		w.batch.Queue(`INSERT INTO audit.events
			SELECT unnest($1::uuid[]), unnest($2::bigint[]), unnest($3::timestamptz[]), unnest($4::text[]), unnest($5::text[])`,
			c.boxes, c.revisions, c.times, c.types, c.actors)
	}
	w.events = eventColumns{}
}

func (w *writes) finish() {
	w.flushObjects()
	w.flushEvents()
	if c := w.access; len(c.boxes) > 0 {
		w.batch.Queue(`INSERT INTO audit.access
			SELECT unnest($1::uuid[]), unnest($2::bigint[]), unnest($3::timestamptz[]), unnest($4::text[]), unnest($5::text[]), unnest($6::bytea[])
			ON CONFLICT DO NOTHING`, c.boxes, c.positions, c.times, c.actors, c.outcomes, c.entries)
	}
}

type versionColumns struct {
	boxes                                                   []boxKey
	ids, revisions, folders, contents, sizes, conversations []int64
	emergency, stored, gone                                 []bool
	flags                                                   []string
}

func (c *versionColumns) add(box boxKey, revision uint64, change domain.ObjectChange, attributes domain.Attributes) {
	o, gone := change.After, change.After.ID == 0
	if gone {
		o = change.Before
	}
	c.boxes, c.ids, c.revisions = append(c.boxes, box), append(c.ids, int64(o.ID)), append(c.revisions, int64(revision))
	c.folders, c.contents, c.sizes = append(c.folders, int64(o.Folder)), append(c.contents, int64(o.ContentAt)), append(c.sizes, o.Size)
	c.conversations, c.emergency = append(c.conversations, conversationKey(conversationOf(attributes))), append(c.emergency, isEmergency(attributes))
	c.stored, c.gone = append(c.stored, change.Before.ID == 0 && o.ContentAt == revision), append(c.gone, gone)
	c.flags = append(c.flags, strings.Join(o.Flags.Names(), "\n"))
}

func (c *versionColumns) queue(batch *pgx.Batch, sql string) {
	if len(c.ids) > 0 {
		batch.Queue(sql, c.boxes, c.ids, c.revisions, c.folders, c.contents, c.sizes, c.conversations, c.emergency, c.stored, c.gone, c.flags)
	}
}

type accessColumns struct {
	boxes            []boxKey
	positions        []int64
	times            []time.Time
	actors, outcomes []string
	entries          [][]byte
}

func (c *accessColumns) add(stored eventlog.Record) error {
	entry, at, err := accesslog.Decode(stored)
	if err != nil {
		return err
	}
	a := Access{Time: at, Who: whoOf(entry.Actor), Details: entry.Details, Stream: stored.Stream, Revision: stored.Revision}
	if err := c.addUnder(boxKey{}, stored.Position, a); err != nil {
		return err
	}
	boxes := a.Boxes
	if !a.Box.IsZero() {
		boxes = append(boxes, a.Box)
	}
	a.Boxes = nil // the auditor of one box may have no right to know of the others
	for _, a.Box = range boxes {
		if err := c.addUnder(projections.BoxKey(a.Box), stored.Position, a); err != nil {
			return err
		}
	}
	return nil
}

func (c *accessColumns) addUnder(box boxKey, position eventlog.Position, a Access) error {
	entry, err := json.Marshal(a)
	c.boxes, c.positions, c.times = append(c.boxes, box), append(c.positions, int64(position)), append(c.times, a.Time)
	c.actors, c.outcomes, c.entries = append(c.actors, a.Actor), append(c.outcomes, string(a.Outcome)), append(c.entries, entry)
	return err
}
