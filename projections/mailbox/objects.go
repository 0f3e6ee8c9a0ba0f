package mailbox

import (
	"cmp"
	"context"
	"fmt"

	fastjson "github.com/goccy/go-json"
	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// Object is an object as its user sees it.
type Object struct {
	domain.Object
	ModSeq     uint64
	FolderPath string
	Content    domain.Content
	Receipts   []domain.Receipt
}

// Path is the object's folder's path and its id.
func (o Object) Path() string { return o.FolderPath + "/" + o.ID.String() }

// encodedObject is an Object before its documents are decoded. Its ID is zero if there is no such object.
type encodedObject struct {
	Object
	receipts, content []byte
	found             []byte // what the store read in the payload; nil unless a search asked for it
	removed           uint64 // the box's RemovedThrough
}

func (e encodedObject) decode() (Object, error) {
	var receipts []storedReceipt
	err := cmp.Or(decodeColumn(e.receipts, &receipts), decodeColumn(e.content, &e.Content))
	for _, r := range receipts {
		if r.At > e.removed {
			e.Receipts = append(e.Receipts, r.Receipt)
		}
	}
	return e.Object, err
}

// removedThrough is SQL for the RemovedThrough of a box, which is SQL too. Every statement that reads
// content leaves out what is at or before it, since rows go only as the removal's steps reach them.
func removedThrough(box string) string {
	return `(SELECT removed FROM mailbox.retention WHERE box = ` + box + `)`
}

// objectRows has the objects in the boxes $1 with the ids $2, each with its place among those from 0.
var objectRows = `(SELECT wanted.place - 1 AS place, o.id, o.folder, o.flags, o.content AS content_at, o.size, o.modseq, o.receipts,
		(SELECT path FROM mailbox.folders WHERE box = o.box AND id = o.folder), r.removed, c.content, c.found
	FROM unnest($1::uuid[], $2::bigint[]) WITH ORDINALITY AS wanted (box, id, place)
	CROSS JOIN LATERAL (SELECT * FROM mailbox.objects WHERE box = wanted.box AND id = wanted.id OFFSET 0) o
	CROSS JOIN LATERAL (SELECT ` + removedThrough("wanted.box") + ` OFFSET 0) r
	LEFT JOIN LATERAL (SELECT content, found FROM mailbox.contents WHERE box = o.box AND revision = o.content OFFSET 0) c ON true
	WHERE o.content > r.removed) o`

const loadedColumns = `place, id, folder, flags, content_at, size, modseq, path, removed`

// load runs a query that gives loadedColumns, receipts, content, found, and whether the row is to be left for later.
// It returns an item for each key before the first such row.
func (d database) load(ctx context.Context, keys []itemKey, sql string, more ...any) ([]encodedObject, error) {
	boxes, ids := make([]boxKey, len(keys)), make([]int64, len(keys))
	for i, key := range keys {
		boxes[i], ids[i] = key.box, key.id
	}
	loaded, end := make([]encodedObject, len(keys)), len(keys)
	_, err := postgres.Query(ctx, d.db, func(row pgx.CollectableRow) (struct{}, error) {
		var o encodedObject
		var place int
		var flags []string
		var later bool
		err := row.Scan(&place, (*int64)(&o.ID), (*int64)(&o.Folder), &flags, &o.ContentAt, &o.Size, &o.ModSeq, &o.FolderPath, &o.removed,
			&o.receipts, &o.content, &o.found, &later)
		o.Flags = domain.StoredFlags(flags)
		if loaded[place] = o; later {
			end = min(end, place)
		}
		return struct{}{}, err
	}, sql, append([]any{boxes, ids}, more...)...)
	return loaded[:end], err
}

// decodeColumn leaves the target as it is for NULL.
func decodeColumn[T any](data []byte, into *T) error {
	if data == nil {
		return nil
	}
	if err := fastjson.Unmarshal(data, into); err != nil {
		return fmt.Errorf("the read model is damaged, so run `mcstore rebuild`: %w", err)
	}
	return nil
}

// Object returns an object, or domain.ErrNoObject (TS 24.282 §21.2.1).
func (r *Reader) Object(ctx context.Context, box domain.MCDataID, id domain.ObjectID) (Object, error) {
	encoded, err := r.retrievals.Ask(ctx, itemKey{projections.BoxKey(box), int64(id)})
	if err != nil {
		return Object{}, err
	}
	if encoded.ID == 0 {
		return Object{}, domain.ErrNoObject.About(id.String())
	}
	return encoded.decode()
}

var (
	selectObjects = `SELECT ` + loadedColumns + `, receipts, content, NULL::bytea, false FROM ` + objectRows
	// Asking a stored value for its length does not read it.
	selectFirstObjects = `SELECT ` + loadedColumns + `,
			CASE WHEN NOT later THEN receipts END, CASE WHEN NOT later THEN content END, CASE WHEN $3 AND NOT later THEN found END, later
		FROM (SELECT *, coalesce(sum(length(content) + CASE WHEN $3 THEN length(found) ELSE 0 END + coalesce(pg_column_size(receipts), 0))
			OVER (ORDER BY place ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 0) > $4::bigint AS later FROM ` + objectRows + `) o`
)

func (r *Reader) retrieveAll(ctx context.Context, keys []itemKey) ([]encodedObject, error) {
	return r.load(ctx, keys, selectObjects)
}

// loadFirst returns an item for each of the first ids, up to the one that takes them past a number of bytes.
func (d database) loadFirst(ctx context.Context, box boxKey, ids []int64, withFound bool, bytes int) ([]encodedObject, error) {
	keys := make([]itemKey, len(ids))
	for i, id := range ids {
		keys[i] = itemKey{box, id}
	}
	return d.load(ctx, keys, selectFirstObjects, withFound, bytes)
}

// Content returns an object's content and the revision that holds it, or domain.ErrNoObject.
func (r *Reader) Content(ctx context.Context, box domain.MCDataID, id domain.ObjectID) (domain.Content, uint64, error) {
	object, err := r.Object(ctx, box, id)
	return object.Content, object.ContentAt, err
}

// ObjectAt finds an object by its path. A malformed path is domain.ErrInvalid, and an unknown one domain.ErrNoObject.
func (r *Reader) ObjectAt(ctx context.Context, box domain.MCDataID, text string) (Object, error) {
	path, err := domain.ParsePath(text)
	if err != nil {
		return Object{}, err
	}
	missing := domain.ErrNoObject.About(text)
	if len(path) == 0 {
		return Object{}, missing
	}
	id, err := domain.ParseObjectID(path[len(path)-1].String())
	if err != nil {
		return Object{}, missing
	}
	object, err := r.Object(ctx, box, id)
	if err == nil && object.Path() != path.String() {
		return Object{}, missing
	}
	return object, err
}

// ObjectsIn lists the objects directly in a folder whose ids follow after, oldest first.
func (r *Reader) ObjectsIn(ctx context.Context, box domain.MCDataID, folder domain.FolderID, after domain.ObjectID, limit int) ([]domain.ObjectID, error) {
	// The row comparison and the order leave the folder's index as the only one that fits.
	return postgres.Query(ctx, r.db, pgx.RowTo[domain.ObjectID], `
		SELECT id FROM mailbox.objects WHERE (folder, box, id) > ($2, $1, $3) AND (folder, box) <= ($2, $1)
		ORDER BY folder, box, id LIMIT $4`, projections.BoxKey(box), int64(folder), int64(after), limit)
}
