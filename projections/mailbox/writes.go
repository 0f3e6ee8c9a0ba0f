package mailbox

import (
	"encoding/json"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
)

// writes gathers the rows of one batch, so that each table takes a few statements however
// many events there are.
type writes struct {
	batch    *pgx.Batch
	heads    map[boxKey]head
	usage    map[itemKey]domain.Usage // the change in each folder
	contents contentColumns
	objects  objectWrites
	// firstSecrets is the time, in microseconds, of each box's first sealed event.
	firstSecrets map[boxKey]int64
}

type itemKey struct {
	box boxKey
	id  int64
}

type head struct {
	record domain.Record
	lastID int64
}

type contentColumns struct {
	boxes                 []boxKey
	revisions, sent       []int64
	terms, content, found [][]byte
}

func newWrites(batch *pgx.Batch) *writes {
	return &writes{batch: batch, heads: map[boxKey]head{}, usage: map[itemKey]domain.Usage{}, firstSecrets: map[boxKey]int64{}}
}

func (w *writes) head(box boxKey, r domain.Record, lastID int64) {
	w.heads[box] = head{r, max(lastID, w.heads[box].lastID)}
}

// contentRow is the columns of mailbox.contents that follow from some content.
type contentRow struct {
	sent                  int64
	terms, content, found []byte
}

func newContentRow(box boxKey, content domain.Content, found domain.Searchable) (row contentRow, err error) {
	all := searchable(content, found)
	row.sent, row.terms = sentAt(all.Attributes), contentTerms(box, all)
	if row.content, err = json.Marshal(content); err == nil {
		row.found, err = json.Marshal(found)
	}
	return row, err
}

func (w *writes) content(box boxKey, revision uint64, row contentRow) {
	c := &w.contents
	c.boxes, c.revisions = append(c.boxes, box), append(c.revisions, int64(revision))
	c.sent, c.terms = append(c.sent, row.sent), append(c.terms, row.terms)
	c.content, c.found = append(c.content, row.content), append(c.found, row.found)
}

func (w *writes) blobs(box boxKey, revision uint64, content domain.Content) {
	for _, part := range content.Payload.Parts {
		if part.Body.Blob != "" {
			w.batch.Queue(`INSERT INTO mailbox.blobs VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`, part.Body.Blob, box, int64(revision))
		}
	}
}

func (w *writes) folder(box boxKey, revision uint64, change domain.FolderChange) error {
	f := change.After
	switch {
	case f.ID == 0:
		w.batch.Queue(`DELETE FROM mailbox.folders WHERE box = $1 AND id = $2`, box, int64(change.Before.ID))
	case change.Before.ID == 0:
		attributes, err := json.Marshal(f.Attributes)
		w.batch.Queue(`INSERT INTO mailbox.folders (box, id, parent, name, path, attributes, modseq)
			VALUES ($1, $2, $3, $4, coalesce((SELECT path || '/' || $4 FROM mailbox.folders WHERE box = $1 AND id = $3), ''), $5, $6)`,
			box, int64(f.ID), int64(f.Parent), f.Name.String(), attributes, int64(revision))
		return err
	default:
		// The folders below get new paths but, as NMS has it, have not themselves changed.
		w.batch.Queue(`UPDATE mailbox.folders SET parent = $3, name = $4, modseq = $5 WHERE box = $1 AND id = $2`,
			box, int64(f.ID), int64(f.Parent), f.Name.String(), int64(revision))
		w.batch.Queue(`
			WITH RECURSIVE moved AS (
				SELECT f.ctid AS place, f.id, p.path || '/' || f.name AS path FROM mailbox.folders f, mailbox.folders p
				WHERE f.box = $1 AND f.id = $2 AND p.box = $1 AND p.id = $3
				UNION ALL
				SELECT c.ctid, c.id, m.path || '/' || c.name
				FROM moved m, LATERAL (SELECT ctid, id, name FROM mailbox.folders WHERE parent = m.id AND box = $1 OFFSET 0) c)
			UPDATE mailbox.folders f SET path = m.path FROM moved m WHERE f.ctid = m.place`, box, int64(f.ID), int64(f.Parent))
	}
	return nil
}

func (w *writes) object(box boxKey, r domain.Record, change domain.ObjectChange) {
	if before := change.Before; before.ID != 0 {
		folder := itemKey{box, int64(before.Folder)}
		w.usage[folder] = w.usage[folder].Minus(before.Usage())
	}
	if after := change.After; after.ID != 0 {
		folder := itemKey{box, int64(after.Folder)}
		w.usage[folder] = w.usage[folder].Plus(after.Usage())
	}
	if w.objects.isVanishing(box, change.After.ID) {
		w.flushObjects()
	}
	w.objects.add(box, r, change)
}

// afterObjects queues a statement that must see the objects written so far.
func (w *writes) afterObjects(sql string, args ...any) {
	w.flushObjects()
	w.batch.Queue(sql, args...)
}

func (w *writes) flushObjects() {
	if c := w.contents; len(c.boxes) > 0 {
		w.batch.Queue(`INSERT INTO mailbox.contents
			SELECT unnest($1::uuid[]), unnest($2::bigint[]), unnest($3::bigint[]), unnest($4::bytea[]), unnest($5::bytea[]), unnest($6::bytea[])`,
			c.boxes, c.revisions, c.sent, c.terms, c.content, c.found)
	}
	w.objects.queue(w.batch)
	w.contents, w.objects = contentColumns{}, objectWrites{}
}

func (w *writes) finish() {
	w.flushObjects()
	w.queueUsage()
	w.queueHeads()
	w.queueFirstSecrets()
}

func (w *writes) queueUsage() {
	var boxes []boxKey
	var folders, objects, unread, bytes []int64
	for folder, change := range w.usage {
		if change != (domain.Usage{}) {
			boxes, folders = append(boxes, folder.box), append(folders, folder.id)
			objects, unread, bytes = append(objects, change.Objects), append(unread, change.Unread), append(bytes, change.Bytes)
		}
	}
	if len(boxes) > 0 {
		w.batch.Queue(`UPDATE mailbox.folders f SET objects = f.objects + c.objects, unread = f.unread + c.unread, bytes = f.bytes + c.bytes
			FROM unnest($1::uuid[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[]) AS c (box, id, objects, unread, bytes),
				LATERAL (SELECT ctid FROM mailbox.folders WHERE box = c.box AND id = c.id OFFSET 0) found
			WHERE f.ctid = found.ctid`, boxes, folders, objects, unread, bytes)
	}
}

func (w *writes) queueHeads() {
	if len(w.heads) == 0 {
		return
	}
	var (
		boxes              []boxKey
		ids                []string
		revisions, lastIDs []int64
		hashes             [][]byte
		times              []time.Time
	)
	for box, h := range w.heads {
		boxes, ids, revisions = append(boxes, box), append(ids, h.record.Box.String()), append(revisions, int64(h.record.Revision))
		hashes, times, lastIDs = append(hashes, h.record.Hash[:]), append(times, h.record.Time), append(lastIDs, h.lastID)
	}
	w.batch.Queue(`INSERT INTO mailbox.boxes AS b
		SELECT unnest($1::uuid[]), unnest($2::text[]), unnest($3::bigint[]), unnest($4::bytea[]), unnest($5::timestamptz[]), unnest($6::bigint[])
		ON CONFLICT (key) DO UPDATE
		SET revision = excluded.revision, hash = excluded.hash, time = excluded.time, last_id = greatest(b.last_id, excluded.last_id)`,
		boxes, ids, revisions, hashes, times, lastIDs)
}
