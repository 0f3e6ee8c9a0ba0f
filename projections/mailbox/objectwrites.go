package mailbox

import (
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
)

// objectWrites is the last state that a run of events gives each object that it touches.
type objectWrites struct {
	rows   []objectRow
	places map[itemKey]int
}

type objectRow struct {
	box      boxKey
	object   domain.Object
	modseq   uint64
	vanished time.Time // zero unless the object is gone
}

func (w *objectWrites) isVanishing(box boxKey, id domain.ObjectID) bool {
	i, ok := w.places[itemKey{box, int64(id)}]
	return ok && !w.rows[i].vanished.IsZero()
}

func (w *objectWrites) add(box boxKey, r domain.Record, change domain.ObjectChange) {
	row := objectRow{box: box, object: change.After, modseq: r.Revision}
	if change.After.ID == 0 {
		row.object, row.vanished = change.Before, r.Time
	}
	key := itemKey{box, int64(row.object.ID)}
	if i, ok := w.places[key]; ok {
		w.rows[i] = row
		return
	}
	if w.places == nil {
		w.places = map[itemKey]int{}
	}
	w.places[key], w.rows = len(w.rows), append(w.rows, row)
}

type objectColumns struct {
	boxes                                  []boxKey
	ids, folders, contents, sizes, modseqs []int64
	seen                                   []bool
	flags, flagKeys                        []string // each a list joined by line feeds, which no flag holds
	vanished                               []time.Time
}

func (c *objectColumns) add(row objectRow) {
	o := row.object
	c.boxes, c.ids, c.folders = append(c.boxes, row.box), append(c.ids, int64(o.ID)), append(c.folders, int64(o.Folder))
	c.contents, c.sizes = append(c.contents, int64(o.ContentAt)), append(c.sizes, o.Size)
	c.modseqs, c.vanished = append(c.modseqs, int64(row.modseq)), append(c.vanished, row.vanished)
	c.seen = append(c.seen, o.Flags.Has(domain.Seen))
	c.flags = append(c.flags, strings.Join(o.Flags.Names(), "\n"))
	c.flagKeys = append(c.flagKeys, strings.Join(flagKeys(row.box, o.Flags), "\n"))
}

func (w *objectWrites) queue(batch *pgx.Batch) {
	var present, gone objectColumns
	for _, row := range w.rows {
		if row.vanished.IsZero() {
			present.add(row)
		} else {
			gone.add(row)
		}
	}
	if c := present; len(c.ids) > 0 {
		batch.Queue(`
			INSERT INTO mailbox.objects (box, id, folder, content, size, modseq, seen, flags, flag_keys, sent)
			SELECT o.box, o.id, o.folder, o.content, o.size, o.modseq, o.seen, string_to_array(o.flags, E'\n'), string_to_array(o.keys, E'\n'),
				coalesce((SELECT sent FROM mailbox.contents WHERE box = o.box AND revision = o.content), $10)
			FROM unnest($1::uuid[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[], $6::bigint[], $7::boolean[], $8::text[], $9::text[])
				AS o (box, id, folder, content, size, modseq, seen, flags, keys)
			ON CONFLICT (box, id) DO UPDATE SET folder = excluded.folder, content = excluded.content, size = excluded.size,
				modseq = excluded.modseq, seen = excluded.seen, flags = excluded.flags, flag_keys = excluded.flag_keys, sent = excluded.sent`,
			c.boxes, c.ids, c.folders, c.contents, c.sizes, c.modseqs, c.seen, c.flags, c.flagKeys, undated)
	}
	if c := gone; len(c.ids) > 0 {
		batch.Queue(`
			WITH gone AS (
				SELECT g.*, o.ctid AS place, o.receipts
				FROM unnest($1::uuid[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[], $6::text[], $7::bigint[], $8::timestamptz[])
					AS g (box, id, folder, content, size, flags, modseq, time)
				LEFT JOIN LATERAL (SELECT ctid, receipts FROM mailbox.objects WHERE box = g.box AND id = g.id OFFSET 0) o ON true),
			removed AS (DELETE FROM mailbox.objects WHERE ctid = ANY (ARRAY(SELECT place FROM gone)))
			INSERT INTO mailbox.vanished
			SELECT box, id, folder, content, size, string_to_array(flags, E'\n'), receipts, modseq, time FROM gone
			ON CONFLICT (box, id) DO UPDATE SET folder = excluded.folder, content = excluded.content, size = excluded.size,
				flags = excluded.flags, receipts = excluded.receipts, modseq = excluded.modseq, time = excluded.time`,
			c.boxes, c.ids, c.folders, c.contents, c.sizes, c.flags, c.modseqs, c.vanished)
	}
}
