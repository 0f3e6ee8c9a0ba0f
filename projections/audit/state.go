package audit

import (
	"context"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
)

// StateQuery selects from a box at a moment.
type StateQuery struct {
	At     Moment
	Folder domain.FolderID // zero for the objects of all folders
	// AsSeen leaves out the objects that were deleted by then, as their user's view did.
	AsSeen bool
	// Counts asks for each folder's, at the cost of a pass over the box.
	Counts bool
	Paging // of the objects, newest first
}

// State is a box as it was.
type State struct {
	Instant
	Folders []Folder `json:"folders,omitempty" doc:"All of them, on the first page."`
	Objects []Object `json:"objects"`
	Cursor  string   `json:"cursor,omitempty"`
}

// State returns the folders of a box at a moment, and a page of its objects.
func (r *Reader) State(ctx context.Context, id domain.MCDataID, q StateQuery) (State, error) {
	p, err := q.open("state", NewestFirst)
	if err != nil {
		return State{}, err
	}
	box, revision, err := r.openAt(ctx, id, q.At, &p)
	if err != nil {
		return State{}, err
	}
	var state State
	if state.Instant, err = r.instant(ctx, box, revision); err != nil {
		return State{}, err
	}
	if !p.resumed {
		if state.Folders, err = r.folders(ctx, box, revision); err == nil && q.Counts {
			err = r.count(ctx, box, revision, state.Folders)
		}
		if err != nil {
			return State{}, err
		}
	}
	// A row gives its object if the next row, in the order of the index, is of another.
	next := "lead"
	if p.newest {
		next = "lag"
	}
	order := `ORDER BY id` + p.direction + `, revision` + p.direction
	rows, err := postgres.Query(ctx, r.db, scanKeyed, `SELECT `+objectColumns+`, o.id FROM (
			SELECT * FROM (
				SELECT *, `+next+`(id) OVER (`+order+`) AS next FROM audit.objects WHERE box = $1 AND id > 0 AND id`+p.beyond+`$2 AND revision <= $3) o
			WHERE next IS DISTINCT FROM id AND $4 IN (0::bigint, folder) AND NOT (gone AND $5) `+order+` LIMIT $6) o ORDER BY o.id`+p.direction,
		box.key(), p.ID, revision, int64(q.Folder), q.AsSeen, p.limit+1)
	if err != nil {
		return State{}, err
	}
	var more bool
	if state.Objects, more, err = pageOf(ctx, r, rows, p.limit); err == nil && more {
		state.Cursor = p.after(0, state.Objects[len(state.Objects)-1].ID)
	}
	return state, err
}
