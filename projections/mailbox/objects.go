package mailbox

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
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

// objectSelection and objectJoins select a whole Object from a row o of mailbox.objects.
// The parameter $2 says whether a search needs the column found, which can be large.
const (
	objectSelection = `o.id, o.folder, o.flags, o.content, o.size, o.modseq, o.receipts,
		(SELECT path FROM mailbox.folders WHERE box = $1 AND id = o.folder), c.content, CASE WHEN $2 THEN c.found END`
	objectJoins = `LEFT JOIN LATERAL (SELECT content, found FROM mailbox.contents WHERE box = $1 AND revision = o.content OFFSET 0) c ON true`
)

func scanObject(row pgx.CollectableRow) (Object, error) {
	var o Object
	var flags []string
	var receipts, content []byte
	err := row.Scan((*int64)(&o.ID), (*int64)(&o.Folder), &flags, &o.ContentAt, &o.Size, &o.ModSeq, &receipts, &o.FolderPath, &content, &o.found)
	if err != nil {
		return o, err
	}
	o.Flags = domain.StoredFlags(flags)
	if err := decodeColumn(receipts, &o.Receipts); err != nil {
		return o, err
	}
	return o, decodeColumn(content, &o.Content)
}

// decodeColumn leaves the target as it is for NULL.
func decodeColumn[T any](data []byte, into *T) error {
	if data == nil {
		return nil
	}
	if err := json.Unmarshal(data, into); err != nil {
		return fmt.Errorf("the read model is damaged, so run `mcstore rebuild`: %w", err)
	}
	return nil
}

// Object returns an object, or domain.ErrNoObject (TS 24.282 §21.2.1).
func (r *Reader) Object(ctx context.Context, box domain.MCDataID, id domain.ObjectID) (Object, error) {
	return queryOne(ctx, r, domain.ErrNoObject.About(id.String()), scanObject,
		`SELECT `+objectSelection+` FROM mailbox.objects o `+objectJoins+` WHERE o.box = $1 AND o.id = $3`, keyOf(box), false, int64(id))
}

// objects returns those of the objects that exist, in the order given.
func (r *Reader) objects(ctx context.Context, box boxKey, ids []int64, withFound bool) ([]Object, error) {
	return query(ctx, r, scanObject, `SELECT `+objectSelection+`
		FROM unnest($3::bigint[]) WITH ORDINALITY AS wanted (id, place)
		CROSS JOIN LATERAL (SELECT * FROM mailbox.objects WHERE box = $1 AND id = wanted.id OFFSET 0) o `+objectJoins+`
		ORDER BY wanted.place`, box, withFound, ids)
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
		ORDER BY folder, box, id LIMIT $4`, keyOf(box), int64(folder), int64(after), limit)
}
