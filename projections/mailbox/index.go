package mailbox

// The index of terms takes a box's contents a run of revisions at a time. Most of its cost is for each
// distinct term that it is given, and the messages of one box have most of their terms in common.
// A search reads the contents that wait for their run to end, so it finds a message at once.
const (
	indexRun = 128
	// largeTerms is the number of terms from which a content does not wait, since every search would read them.
	largeTerms = 450
)

// indexedThrough is the end of the last whole run of a box that is at a revision.
// Each box has its own phase, so that those of one talkgroup do not all end a run together.
func indexedThrough(box boxKey, revision uint64) int64 {
	return max(0, int64(revision)-int64((revision+uint64(box[len(box)-1]))%indexRun))
}

// ContentsWithTerms is a query for the revision of each content of a box that has all of some terms.
// The arguments are SQL expressions. OFFSET 0 hides the box from the planner, which could otherwise read all of it.
func ContentsWithTerms(box, terms string) string {
	return `SELECT revision FROM (SELECT box, revision FROM mailbox.indexed WHERE terms @> ` + terms + ` OFFSET 0) i WHERE box = ` + box + `
		UNION ALL
		SELECT revision FROM mailbox.contents
		WHERE box = ` + box + ` AND revision > (SELECT indexed FROM mailbox.boxes WHERE key = ` + box + `) AND NOT large AND terms @> ` + terms
}

// indexLarge indexes a content that has just been added.
func (w *writes) indexLarge(box boxKey, revision uint64, terms string) {
	w.batch.Queue(`INSERT INTO mailbox.indexed VALUES ($1, $2, $3::text::integer[])`, box, int64(revision), terms)
	w.indexedLarge = true
}

// queueRuns indexes the runs that the batch has ended. It empties the index's pending list, which every search would read.
func (w *writes) queueRuns() {
	var boxes []boxKey
	var after, through []int64
	for box, h := range w.heads {
		if was, is := indexedThrough(box, h.before), indexedThrough(box, h.record.Revision); is > was {
			boxes, after, through = append(boxes, box), append(after, was), append(through, is)
		}
	}
	if len(boxes) > 0 {
		w.batch.Queue(`INSERT INTO mailbox.indexed
			SELECT c.* FROM unnest($1::uuid[], $2::bigint[], $3::bigint[]) AS run (box, after, through), LATERAL (
				SELECT box, revision, terms FROM mailbox.contents
				WHERE box = run.box AND revision > run.after AND revision <= run.through AND NOT large OFFSET 0) c`, boxes, after, through)
	}
	if len(boxes) > 0 || w.indexedLarge {
		w.batch.Queue(`SELECT gin_clean_pending_list('mailbox.indexed_terms')`)
	}
}
