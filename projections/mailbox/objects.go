package mailbox

import (
	"cmp"
	"context"
	"fmt"

	fastjson "github.com/goccy/go-json"
	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/projections"
)

// Object is an object as its user sees it.
type Object struct {
	domain.Object
	ModSeq     uint64
	FolderPath string
	Content    domain.Content
	Receipts   []domain.Receipt

	found []byte // what the store read in the payload; nil unless a search asked for it
}

// Path is the object's folder's path and its id.
func (o Object) Path() string { return o.FolderPath + "/" + o.ID.String() }

// encodedObject is an Object before its documents are decoded. Its ID is zero if there is no such object.
type encodedObject struct {
	Object
	receipts, content []byte
}

func (e encodedObject) decode() (Object, error) {
	err := cmp.Or(decodeColumn(e.receipts, &e.Receipts), decodeColumn(e.content, &e.Content))
	return e.Object, err
}

// load returns an item for each key. A search may need the column found, which can be large.
func (r *Reader) load(ctx context.Context, keys []itemKey, withFound bool) ([]encodedObject, error) {
	boxes, ids := make([]boxKey, len(keys)), make([]int64, len(keys))
	for i, key := range keys {
		boxes[i], ids[i] = key.box, key.id
	}
	loaded := make([]encodedObject, len(keys))
	_, err := query(ctx, r, func(row pgx.CollectableRow) (struct{}, error) {
		var o encodedObject
		var place int64
		var flags []string
		err := row.Scan(&place, (*int64)(&o.ID), (*int64)(&o.Folder), &flags, &o.ContentAt, &o.Size, &o.ModSeq, &o.receipts, &o.FolderPath, &o.content, &o.found)
		o.Flags = domain.StoredFlags(flags)
		loaded[place] = o
		return struct{}{}, err
	}, `SELECT wanted.place - 1, o.id, o.folder, o.flags, o.content, o.size, o.modseq, o.receipts,
			(SELECT path FROM mailbox.folders WHERE box = o.box AND id = o.folder), c.content, CASE WHEN $3 THEN c.found END
		FROM unnest($1::uuid[], $2::bigint[]) WITH ORDINALITY AS wanted (box, id, place)
		CROSS JOIN LATERAL (SELECT * FROM mailbox.objects WHERE box = wanted.box AND id = wanted.id OFFSET 0) o
		LEFT JOIN LATERAL (SELECT content, found FROM mailbox.contents WHERE box = o.box AND revision = o.content OFFSET 0) c ON true`,
		boxes, ids, withFound)
	return loaded, err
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

func (r *Reader) retrieveAll(ctx context.Context, keys []itemKey) ([]encodedObject, error) {
	return r.load(ctx, keys, false)
}

// objects returns those of the objects that exist, in the order given.
func (r *Reader) objects(ctx context.Context, box boxKey, ids []int64, withFound bool) ([]Object, error) {
	keys := make([]itemKey, len(ids))
	for i, id := range ids {
		keys[i] = itemKey{box, id}
	}
	loaded, err := r.load(ctx, keys, withFound)
	if err != nil {
		return nil, err
	}
	objects := make([]Object, 0, len(loaded))
	for _, encoded := range loaded {
		if encoded.ID == 0 {
			continue
		}
		object, err := encoded.decode()
		if err != nil {
			return nil, err
		}
		objects = append(objects, object)
	}
	return objects, nil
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
	return query(ctx, r, pgx.RowTo[domain.ObjectID], `
		SELECT id FROM mailbox.objects WHERE (folder, box, id) > ($2, $1, $3) AND (folder, box) <= ($2, $1)
		ORDER BY folder, box, id LIMIT $4`, projections.BoxKey(box), int64(folder), int64(after), limit)
}
