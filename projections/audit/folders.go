package audit

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
)

// Folder is a folder as it was at some moment. One that was deleted by then is as it last was.
type Folder struct {
	ID       domain.FolderID `json:"id"`
	Parent   domain.FolderID `json:"parent,omitzero" doc:"Absent for the root."`
	Name     string          `json:"name"`
	Path     string          `json:"path"`
	Revision uint64          `json:"revision" doc:"Of the last event that had touched it."`
	Deleted  bool            `json:"deleted"`
	Counts   *Counts         `json:"counts,omitempty" doc:"Only if asked for."`
}

// Counts are of the objects directly in a folder.
type Counts struct {
	Objects int64 `json:"objects"`
	Unread  int64 `json:"unread"`
	Deleted int64 `json:"deleted" doc:"Apart from the others."`
}

// folders returns all that a box had had by a revision, in the order of a tree.
func (r *Reader) folders(ctx context.Context, box Box, revision uint64) ([]Folder, error) {
	folders, err := postgres.Query(ctx, r.db, func(row pgx.CollectableRow) (f Folder, err error) {
		err = row.Scan((*int64)(&f.ID), (*int64)(&f.Parent), &f.Name, &f.Revision, &f.Deleted)
		return f, err
	}, `SELECT DISTINCT ON (id) id, parent, name, revision, gone FROM audit.folders
		WHERE box = $1 AND revision <= $2 ORDER BY id DESC, revision DESC`, box.key(), revision)
	children := map[domain.FolderID][]Folder{}
	for _, f := range slices.Backward(folders) {
		children[f.Parent] = append(children[f.Parent], f)
	}
	tree := make([]Folder, 0, len(folders))
	var descend func(parent domain.FolderID, path string)
	descend = func(parent domain.FolderID, path string) {
		slices.SortStableFunc(children[parent], func(a, b Folder) int { return strings.Compare(a.Name, b.Name) })
		for _, f := range children[parent] {
			f.Path = path + "/" + f.Name
			tree = append(tree, f)
			descend(f.ID, strings.TrimSuffix(f.Path, "/"))
		}
	}
	descend(0, "")
	return tree, err
}

// count gives folders their Counts, which takes a pass over the box.
func (r *Reader) count(ctx context.Context, box Box, revision uint64, folders []Folder) error {
	counts := make(map[domain.FolderID]*Counts, len(folders))
	for i := range folders {
		folders[i].Counts = new(Counts)
		counts[folders[i].ID] = folders[i].Counts
	}
	_, err := postgres.Query(ctx, r.db, func(row pgx.CollectableRow) (id domain.FolderID, err error) {
		var c Counts
		if err = row.Scan((*int64)(&id), &c.Objects, &c.Unread, &c.Deleted); counts[id] != nil {
			*counts[id] = c
		}
		return id, err
	}, `SELECT folder, count(*) FILTER (WHERE NOT gone), count(*) FILTER (WHERE NOT gone AND $3 <> ALL (string_to_array(flags, E'\n'))), count(*) FILTER (WHERE gone)
		FROM (SELECT DISTINCT ON (id) folder, gone, flags FROM audit.objects WHERE box = $1 AND id > 0 AND revision <= $2 ORDER BY id DESC, revision DESC) o
		GROUP BY folder`, box.key(), revision, domain.Seen.String())
	return err
}
