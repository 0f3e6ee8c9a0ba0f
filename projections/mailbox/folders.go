package mailbox

import (
	"context"
	"strconv"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// Folder is a folder as its user sees it.
type Folder struct {
	domain.Folder
	ModSeq uint64
	Path   string
	Usage  domain.Usage // of the objects directly in it
}

const folderColumns = `f.id, f.parent, f.name, f.path, f.attributes, f.modseq, f.objects, f.unread, f.bytes`

// subtreeOf is the table f of the folder $2 of the box $1, and all below it.
const subtreeOf = `WITH RECURSIVE f AS (
	SELECT * FROM mailbox.folders WHERE box = $1 AND id = $2
	UNION ALL
	SELECT child.* FROM f, LATERAL (SELECT * FROM mailbox.folders WHERE parent = f.id AND box = $1 OFFSET 0) child) `

func scanFolder(row pgx.CollectableRow) (Folder, error) {
	var f Folder
	var name string
	var attributes []byte
	err := row.Scan((*int64)(&f.ID), (*int64)(&f.Parent), &name, &f.Path, &attributes, &f.ModSeq, &f.Usage.Objects, &f.Usage.Unread, &f.Usage.Bytes)
	if err != nil {
		return f, err
	}
	f.Name = domain.StoredFolderName(name)
	return f, decodeColumn(attributes, &f.Attributes)
}

// AllAttributes are the folder's own and those that NMS has the store keep for every folder.
func (f Folder) AllAttributes() domain.Attributes {
	return f.Described().With("Size", strconv.FormatInt(f.Usage.Bytes, 10))
}

// Folder returns a folder, or domain.ErrNoFolder. The zero reference is the root.
func (r *Reader) Folder(ctx context.Context, box domain.MCDataID, ref domain.FolderRef) (Folder, error) {
	missing := domain.ErrNoFolder.About(ref.String())
	if id := ref.ID(); id != 0 {
		return queryOne(ctx, r.db, missing, scanFolder, `SELECT `+folderColumns+` FROM mailbox.folders f WHERE box = $1 AND id = $2`, projections.BoxKey(box), int64(id))
	}
	names := make([]string, len(ref.Path()))
	for i, name := range ref.Path() {
		names[i] = name.String()
	}
	return queryOne(ctx, r.db, missing, scanFolder, `
		WITH RECURSIVE f AS (
			SELECT *, 0 AS depth FROM mailbox.folders WHERE parent = 0 AND box = $1
			UNION ALL
			SELECT child.*, f.depth + 1
			FROM f, LATERAL (SELECT * FROM mailbox.folders WHERE parent = f.id AND box = $1 AND name = ($2::text[])[f.depth + 1] OFFSET 0) child)
		SELECT `+folderColumns+` FROM f WHERE depth = cardinality($2)`, projections.BoxKey(box), names)
}

// SubtreeUsage measures the objects in a folder and all below it.
func (r *Reader) SubtreeUsage(ctx context.Context, box domain.MCDataID, id domain.FolderID) (domain.Usage, error) {
	return queryOne(ctx, r.db, domain.ErrNoFolder.About(id.String()), pgx.RowToStructByPos[domain.Usage],
		subtreeOf+`SELECT sum(objects)::bigint, sum(unread)::bigint, sum(bytes)::bigint FROM f HAVING count(*) > 0`, projections.BoxKey(box), int64(id))
}

// Listing asks for one page of what is directly in a folder (TS 24.282 §21.2.18).
type Listing struct {
	Folders, Objects bool
	Cursor           string // from the previous page
	Limit            int    // on both together; at least 1
}

// Contents is one page of a folder: subfolders first, then objects, each oldest first.
type Contents struct {
	Folders []Folder
	Objects []domain.ObjectID
	Cursor  string // empty on the last page
}

// List returns one page of a folder.
func (r *Reader) List(ctx context.Context, box domain.MCDataID, id domain.FolderID, l Listing) (Contents, error) {
	from, err := parseCursor(l.Cursor, "folder "+id.String())
	if err != nil {
		return Contents{}, err
	}
	var page Contents
	if l.Folders && !from.InObjects {
		page.Folders, err = postgres.Query(ctx, r.db, scanFolder, `SELECT `+folderColumns+`
			FROM (SELECT * FROM mailbox.folders WHERE parent = $2 AND box = $1 OFFSET 0) f WHERE id > $3 ORDER BY id LIMIT $4`,
			projections.BoxKey(box), int64(id), from.ID, l.Limit+1)
		if err != nil {
			return Contents{}, err
		}
		if len(page.Folders) > l.Limit {
			page.Folders = page.Folders[:l.Limit]
			from.ID = int64(page.Folders[l.Limit-1].ID)
			page.Cursor = from.String()
			return page, nil
		}
		from.ID = 0
	}
	if !l.Objects {
		return page, nil
	}
	room := l.Limit - len(page.Folders)
	if page.Objects, err = r.ObjectsIn(ctx, box, id, domain.ObjectID(from.ID), room+1); err != nil {
		return Contents{}, err
	}
	if len(page.Objects) > room {
		page.Objects, from.InObjects = page.Objects[:room], true
		if room > 0 {
			from.ID = int64(page.Objects[room-1])
		}
		page.Cursor = from.String()
	}
	return page, nil
}
