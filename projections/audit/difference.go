package audit

import (
	"context"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
)

// Change is how an item differs between two moments.
type Change string

// The changes.
const (
	Added           Change = "added"
	Altered         Change = "altered" // it has another place, name, flags or content
	Deleted         Change = "deleted"
	Restored        Change = "restored"
	AddedAndDeleted Change = "addedAndDeleted" // its user had it at neither moment
)

func changeOf(existed, wasDeleted, isDeleted bool) Change {
	switch {
	case !existed && isDeleted:
		return AddedAndDeleted
	case !existed:
		return Added
	case isDeleted && !wasDeleted:
		return Deleted
	case wasDeleted && !isDeleted:
		return Restored
	}
	return Altered
}

// Difference is what differs between two moments of a box.
type Difference struct {
	From    Instant            `json:"from"`
	To      Instant            `json:"to"`
	Folders []FolderDifference `json:"folders,omitempty" doc:"All of them, on the first page."`
	Objects []ObjectDifference `json:"objects" doc:"In the order of their last changes."`
	Cursor  string             `json:"cursor,omitempty"`
}

// FolderDifference is a folder at both moments.
type FolderDifference struct {
	Change Change  `json:"change" enum:"added,altered,deleted,restored,addedAndDeleted"`
	Before *Folder `json:"before,omitempty"`
	After  Folder  `json:"after"`
}

// ObjectDifference is an object at both moments.
type ObjectDifference struct {
	Change Change       `json:"change" enum:"added,altered,deleted,restored,addedAndDeleted"`
	Before *ObjectState `json:"before,omitempty"`
	After  Object       `json:"after"`
}

// ObjectState is what can change of an object.
type ObjectState struct {
	Folder    domain.FolderID `json:"folder"`
	Flags     []string        `json:"flags"`
	ContentAt uint64          `json:"contentAt"`
	Deleted   bool            `json:"deleted"`
}

// Difference compares a box at one moment with the box at a later one. Its pages are oldest change first.
func (r *Reader) Difference(ctx context.Context, id domain.MCDataID, from, to Moment, paging Paging) (Difference, error) {
	p, err := paging.open("difference", OldestFirst)
	if err != nil {
		return Difference{}, err
	}
	box, err := r.open(ctx, id)
	if err != nil {
		return Difference{}, err
	}
	if p.resumed {
		from, to = AtRevision(p.Moments[0]), AtRevision(p.Moments[1])
	}
	var d Difference
	if d.From, err = r.locate(ctx, box, "from", from); err != nil {
		return Difference{}, err
	}
	if d.To, err = r.locate(ctx, box, "to", to); err != nil {
		return Difference{}, err
	}
	if p.Moments = [2]uint64{d.From.Revision, d.To.Revision}; d.From.Revision > d.To.Revision {
		return Difference{}, domain.ErrInvalid.About("from").Because("revision %d is after revision %d", d.From.Revision, d.To.Revision)
	}
	if !p.resumed {
		if d.Folders, err = r.folderDifferences(ctx, box, d.From.Revision, d.To.Revision); err != nil {
			return Difference{}, err
		}
	}
	d.Objects, d.Cursor, err = r.objectDifferences(ctx, box, p)
	return d, err
}

func (r *Reader) locate(ctx context.Context, box Box, part string, at Moment) (Instant, error) {
	revision, err := r.revisionAt(ctx, box, part, at)
	if err != nil {
		return Instant{}, err
	}
	return r.instant(ctx, box, revision)
}

func (r *Reader) folderDifferences(ctx context.Context, box Box, from, to uint64) ([]FolderDifference, error) {
	earlier, err := r.folders(ctx, box, from)
	if err != nil {
		return nil, err
	}
	was := make(map[domain.FolderID]*Folder, len(earlier))
	for i := range earlier {
		was[earlier[i].ID] = &earlier[i]
	}
	later, err := r.folders(ctx, box, to)
	var differences []FolderDifference
	for _, after := range later {
		before := was[after.ID]
		if before == nil || before.Parent != after.Parent || before.Name != after.Name || before.Deleted != after.Deleted {
			differences = append(differences, FolderDifference{changeOf(before != nil, before != nil && before.Deleted, after.Deleted), before, after})
		}
	}
	return differences, err
}

func (r *Reader) objectDifferences(ctx context.Context, box Box, p pager) ([]ObjectDifference, string, error) {
	after, through := int64(p.Moments[0]), int64(p.Moments[1])
	if p.newest {
		through = min(through, p.Revision)
	} else {
		after = max(after, p.Revision-1)
	}
	order := `ORDER BY o.revision` + p.direction + `, o.id` + p.direction
	rows, err := postgres.Query(ctx, r.db, scanDiffering, `SELECT `+objectColumns+`, coalesce(was.folder, 0), coalesce(was.flags, ''), coalesce(was.content, 0), coalesce(was.gone, false)
		FROM (
			SELECT * FROM audit.objects o WHERE box = $1 AND revision > 0 AND revision > $6 AND revision <= $7 AND (revision, id)`+p.beyond+`($4, $5)
				AND NOT EXISTS (SELECT FROM audit.objects WHERE box = $1 AND id = o.id AND id > 0 AND revision > o.revision AND revision <= $3 OFFSET 0)
			`+order+`) o
		LEFT JOIN LATERAL `+versionAt("$1", "o.id", "$2")+` was ON true
		WHERE was.id IS NULL OR (was.folder, was.content, was.gone) <> (o.folder, o.content, o.gone) OR (was.flags <> o.flags AND NOT
			(string_to_array(was.flags, E'\n') @> string_to_array(o.flags, E'\n') AND string_to_array(was.flags, E'\n') <@ string_to_array(o.flags, E'\n')))
		`+order+` LIMIT $8`, box.key(), p.Moments[0], p.Moments[1], p.Revision, p.ID, after, through, p.limit+1)
	if err != nil {
		return nil, "", err
	}
	objects, more, err := pageOf(ctx, r, rows, p.limit)
	differences := make([]ObjectDifference, len(objects))
	for i, o := range objects {
		before := rows[i].extra
		differences[i] = ObjectDifference{changeOf(before != nil, before != nil && before.Deleted, o.Deleted), before, o}
	}
	if err != nil || !more {
		return differences, "", err
	}
	last := objects[len(objects)-1]
	return differences, p.after(last.Revision, last.ID), nil
}

func scanDiffering(row pgx.CollectableRow) (l listed[*ObjectState], err error) {
	var was ObjectState
	var flags string
	if l.Object, err = scanObjectAnd(row, (*int64)(&was.Folder), &flags, &was.ContentAt, &was.Deleted); was.Folder != 0 {
		was.Flags, l.extra = splitFlags(flags), &was
	}
	return l, err
}
