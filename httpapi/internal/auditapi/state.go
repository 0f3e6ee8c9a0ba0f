package auditapi

import (
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/projections/audit"
)

type stateParams struct {
	Moment
	Folder string `query:"folder" doc:"A folder's id, for only the objects directly in it."`
	AsSeen bool   `query:"asSeen" doc:"Leave out the objects that were deleted by then."`
	Counts bool   `query:"counts" doc:"Count each folder's objects, which takes a pass over the box."`
	OrderedPage
}

type differenceParams struct {
	From string `query:"from" required:"true" doc:"A revision or an RFC 3339 time."`
	To   string `query:"to" doc:"The same, and no earlier; the present by default."`
	OrderedPage
}

func (a *api) registerState(box rest.Group) {
	get(box, rest.Operation{
		ID: "getState", Path: "/state", Summary: "Show a box as it was",
		Description: "Deleted folders and objects are included, and marked. The newest objects come first by default.",
	}, a.getState)
	get(box, rest.Operation{ID: "getDifference", Path: "/difference", Summary: "Compare a box at two moments"}, a.getDifference)
}

func (a *api) getState(c *rest.Call, p *stateParams) (_ audit.State, err error) {
	q := audit.StateQuery{AsSeen: p.AsSeen, Counts: p.Counts, Paging: p.paging()}
	if q.At, err = p.moment(); err != nil {
		return audit.State{}, err
	}
	if p.Folder != "" {
		if q.Folder, err = domain.ParseFolderID(p.Folder); err != nil {
			return audit.State{}, rest.Invalid("folder", "not the id of a folder")
		}
	}
	return a.audit.State(c.Context(), c.Box, q)
}

func (a *api) getDifference(c *rest.Call, p *differenceParams) (audit.Difference, error) {
	from, err := audit.ParseMoment("from", p.From)
	if err != nil {
		return audit.Difference{}, err
	}
	to, err := audit.ParseMoment("to", p.To)
	if err != nil {
		return audit.Difference{}, err
	}
	return a.audit.Difference(c.Context(), c.Box, from, to, p.paging())
}
