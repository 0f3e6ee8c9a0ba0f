package audit

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections/mailbox"
)

const (
	// maxLoad bounds the contents, whose text can be large, that are in memory at one time.
	maxLoad = 50
	// maxPageBytes cuts a page of large messages short.
	maxPageBytes = 8 << 20
)

// Object is an object as it was at some moment. One that was deleted by then is as it last was.
type Object struct {
	Box       domain.MCDataID `json:"boxId"`
	ID        domain.ObjectID `json:"id"`
	Stored    time.Time       `json:"stored"`
	Revision  uint64          `json:"revision" doc:"Of the last event that had touched it."`
	Changed   time.Time       `json:"changed" doc:"The time of that event."`
	Folder    domain.FolderID `json:"folder"`
	Flags     []string        `json:"flags"`
	Size      int64           `json:"size"`
	ContentAt uint64          `json:"contentAt" doc:"The revision of the event that holds its content."`
	Deleted   bool            `json:"deleted" doc:"Its user could no longer see it."`
	Removed   bool            `json:"removed,omitempty" doc:"Retention or erasure has since removed its content."`
	Message   *Message        `json:"message,omitempty" doc:"Absent if it is removed."`
}

// objectColumns select an Object from a row o of audit.objects.
const objectColumns = `(SELECT id FROM audit.boxes WHERE key = o.box), o.id, o.revision,
	(SELECT time FROM audit.events WHERE box = o.box AND revision = o.revision), o.folder, o.flags, o.size, o.content, o.gone,
	o.content <= (SELECT removed FROM audit.boxes WHERE key = o.box)`

// versionAt selects the row that gives an object at a revision. Its arguments are SQL.
func versionAt(box, id, revision string) string {
	return `(SELECT * FROM audit.objects WHERE box = ` + box + ` AND id = ` + id + ` AND id > 0 AND revision <= ` + revision + ` ORDER BY revision DESC LIMIT 1)`
}

func scanObject(row pgx.CollectableRow) (Object, error) { return scanObjectAnd(row) }

// scanObjectAnd reads objectColumns, and then any more.
func scanObjectAnd(row pgx.CollectableRow, more ...any) (Object, error) {
	var o Object
	var box []byte
	var flags string
	columns := []any{&box, (*int64)(&o.ID), &o.Revision, &o.Changed, (*int64)(&o.Folder), &flags, &o.Size, &o.ContentAt, &o.Deleted, &o.Removed}
	if err := row.Scan(append(columns, more...)...); err != nil {
		return o, err
	}
	o.Stored, o.Changed, o.Flags = o.ID.Time(), o.Changed.UTC(), splitFlags(flags)
	return o, o.Box.UnmarshalText(box)
}

func splitFlags(joined string) []string {
	return strings.FieldsFunc(joined, func(r rune) bool { return r == '\n' })
}

// contents returns the content of each object, which is nil where it is removed.
func (r *Reader) contents(ctx context.Context, objects []Object) ([]mailbox.KeptContent, error) {
	refs := make([]mailbox.ContentRef, len(objects))
	for i, o := range objects {
		if !o.Removed {
			refs[i] = mailbox.ContentRef{Box: o.Box, Revision: o.ContentAt}
		}
	}
	return r.from.Mailbox.ContentsAt(ctx, refs)
}

// describe gives objects their messages, and returns how many of them fit in a page.
func (r *Reader) describe(ctx context.Context, objects []Object) (int, error) {
	described, size := 0, 0
	for chunk := range slices.Chunk(objects, maxLoad) {
		contents, err := r.contents(ctx, chunk)
		if err != nil {
			return 0, err
		}
		for i, kept := range contents {
			if chunk[i].Removed = kept.Content == nil; !chunk[i].Removed {
				chunk[i].Message = messageOf(kept)
			}
			if described, size = described+1, size+chunk[i].Message.bytes(); size > maxPageBytes {
				return described, nil
			}
		}
	}
	return described, nil
}

// A listed object has what its listing adds to it.
type listed[T any] struct {
	Object
	extra T
}

// pageOf describes as many rows as a page takes, and reports whether more follow.
func pageOf[T any](ctx context.Context, r *Reader, rows []listed[T], limit int) ([]Object, bool, error) {
	objects := make([]Object, min(len(rows), limit))
	for i := range objects {
		objects[i] = rows[i].Object
	}
	fit, err := r.describe(ctx, objects)
	return objects[:fit], fit < len(rows), err
}

// scanKeyed reads objectColumns and the object's key in its listing's order.
func scanKeyed(row pgx.CollectableRow) (l listed[int64], err error) {
	l.Object, err = scanObjectAnd(row, &l.extra)
	return l, err
}

func (r *Reader) objectAt(ctx context.Context, box domain.MCDataID, id domain.ObjectID, at Moment) ([]Object, error) {
	b, revision, err := r.openAt(ctx, box, at, &pager{})
	if err != nil {
		return nil, err
	}
	objects, err := postgres.Query(ctx, r.db, scanObject, `SELECT `+objectColumns+` FROM `+versionAt("$1", "$2", "$3")+` o`, b.key(), int64(id), revision)
	if err == nil && len(objects) == 0 {
		err = domain.ErrNoObject.About(id.String()).Because("no such object at revision %d", revision)
	}
	return objects, err
}

// Object returns an object at a moment, or domain.ErrNoObject if it had not been stored.
func (r *Reader) Object(ctx context.Context, box domain.MCDataID, id domain.ObjectID, at Moment) (Object, error) {
	objects, err := r.objectAt(ctx, box, id, at)
	if err != nil {
		return Object{}, err
	}
	_, err = r.describe(ctx, objects)
	return objects[0], err
}

// Payload returns an object's payload at a moment, for mailbox.Reader.Open.
// It is domain.ErrNoObject if the object had not been stored, or its content is now removed.
func (r *Reader) Payload(ctx context.Context, box domain.MCDataID, id domain.ObjectID, at Moment) (domain.Payload, error) {
	objects, err := r.objectAt(ctx, box, id, at)
	if err != nil {
		return domain.Payload{}, err
	}
	contents, err := r.contents(ctx, objects)
	if err != nil {
		return domain.Payload{}, err
	}
	if contents[0].Content == nil {
		return domain.Payload{}, domain.ErrNoObject.About(id.String()).Because("retention or erasure has removed its content")
	}
	return contents[0].Content.Payload, nil
}
