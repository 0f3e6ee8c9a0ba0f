package mailbox

import (
	"time"

	"mcstore.example/mcstore/domain"
)

// storedReceipt keeps the revision that recorded a receipt, which says when it is removed.
type storedReceipt struct {
	domain.Receipt
	At uint64 `json:"at"`
}

// projectRetention keeps what the sweeper needs, and drops what has been removed.
func projectRetention(w *writes, box boxKey, r domain.Record) {
	switch e := r.Event.(type) {
	case domain.BoxCreated:
		w.batch.Queue(`INSERT INTO mailbox.retention (box) VALUES ($1)`, box)
	case domain.SealedEvent:
		if _, seen := w.firstSecrets[box]; !seen {
			w.firstSecrets[box] = r.Time.UnixMicro()
		}
	case domain.HoldPlaced:
		w.batch.Queue(`UPDATE mailbox.retention SET holds = array_remove(holds, $2) || $2::text WHERE box = $1`, box, e.Subject())
	case domain.HoldReleased:
		w.batch.Queue(`UPDATE mailbox.retention SET holds = array_remove(holds, $2) WHERE box = $1`, box, e.Subject())
	case domain.RetentionSet:
		var period *int64
		if e.Days != nil {
			period = new(e.Days.Period().Microseconds())
		}
		w.batch.Queue(`UPDATE mailbox.retention SET period = $2 WHERE box = $1`, box, period)
	case domain.RetentionApplied:
		w.removal(box, e.Through(), e.Oldest)
	case domain.BoxErased:
		w.removal(box, e.Through(), time.Time{})
	case domain.ClockSetBack:
		w.queueFirstSecrets()
		w.batch.Queue(`UPDATE mailbox.retention SET oldest = $2 WHERE box = $1 AND oldest > $2`, box, e.To.UnixMicro())
	case domain.ContentPurged:
		w.purge(box, e.Last)
	}
}

func (w *writes) removal(box boxKey, through uint64, oldestKept time.Time) {
	var oldest *int64
	if !oldestKept.IsZero() {
		oldest = new(oldestKept.UnixMicro())
	}
	delete(w.firstSecrets, box)
	w.batch.Queue(`UPDATE mailbox.retention SET removed = $2, oldest = $3 WHERE box = $1`, box, int64(through), oldest)
}

// purge finds only the rows of one domain.PurgeStep, since the steps before took the rest.
func (w *writes) purge(box boxKey, through uint64) {
	for _, sql := range []string{
		`DELETE FROM mailbox.contents WHERE box = $1 AND revision <= $2`,
		`DELETE FROM mailbox.deposit_keys WHERE box = $1 AND revision > 0 AND revision <= $2`,
		`WITH dropped AS (DELETE FROM mailbox.blobs WHERE box = $1 AND content <= $2 RETURNING box, content, name)
			INSERT INTO mailbox.released SELECT * FROM dropped`,
		`DELETE FROM mailbox.fetches WHERE box = $1 AND object = ANY (ARRAY(
			SELECT id FROM mailbox.vanished WHERE box = $1 AND content > 0 AND content <= $2))`,
		`UPDATE mailbox.vanished SET content = 0, receipts = NULL WHERE box = $1 AND content > 0 AND content <= $2`,
		// An object that was given its files later has receipts that are older than its content.
		`UPDATE mailbox.objects` + withoutOldReceipts,
		`UPDATE mailbox.vanished` + withoutOldReceipts,
	} {
		w.afterObjects(sql, box, int64(through))
	}
}

const withoutOldReceipts = `
	SET receipts = (SELECT jsonb_agg(r) FROM jsonb_array_elements(receipts) r WHERE (r ->> 'at')::bigint > $2)
	WHERE box = $1 AND receipts IS NOT NULL AND (receipts -> 0 ->> 'at')::bigint <= $2`

// restore takes objects off the vanished ones, and gives them back their receipts.
func (w *writes) restore(box boxKey, objects []domain.Object) {
	ids := make([]int64, len(objects))
	for i, object := range objects {
		ids[i] = int64(object.ID)
	}
	w.afterObjects(`
		WITH back AS (
			DELETE FROM mailbox.vanished WHERE ctid = ANY (ARRAY(
				SELECT v.ctid FROM unnest($2::bigint[]) AS wanted (id),
					LATERAL (SELECT ctid FROM mailbox.vanished WHERE box = $1 AND id = wanted.id OFFSET 0) v))
			RETURNING id, receipts)
		UPDATE mailbox.objects o SET receipts = back.receipts
		FROM back, LATERAL (SELECT ctid FROM mailbox.objects WHERE box = $1 AND id = back.id OFFSET 0) found
		WHERE o.ctid = found.ctid AND back.receipts IS NOT NULL`, box, ids)
}

// queueFirstSecrets writes only to a box that had no secret, so that it costs a deposit one look-up.
func (w *writes) queueFirstSecrets() {
	if len(w.firstSecrets) == 0 {
		return
	}
	var boxes []boxKey
	var times []int64
	for box, at := range w.firstSecrets {
		boxes, times = append(boxes, box), append(times, at)
	}
	w.batch.Queue(`UPDATE mailbox.retention r SET oldest = first.time
		FROM unnest($1::uuid[], $2::bigint[]) AS first (box, time),
			LATERAL (SELECT ctid FROM mailbox.retention WHERE box = first.box AND oldest IS NULL OFFSET 0) found
		WHERE r.ctid = found.ctid`, boxes, times)
}
