package auditapi

import (
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/projections/audit"
)

type boxesParams struct {
	Contains string `query:"contains" maxLength:"1024" doc:"A piece of the MCData ID, in any letter case."`
	Page
}

func (a *api) registerBoxes(store, box rest.Group) {
	get(store, rest.Operation{ID: "listAuditedBoxes", Path: "/boxes", Summary: "List the boxes in the auditor's scope"},
		func(c *rest.Call, p *boxesParams) (audit.BoxPage, error) {
			return a.audit.Boxes(c.Context(), scopeOf(c), p.Contains, p.paging())
		})
	get(box, rest.Operation{ID: "getAuditedBox", Summary: "Show how far a box's history reaches"},
		func(c *rest.Call, _ *rest.NoParams) (audit.Box, error) { return a.audit.Box(c.Context(), c.Box) })
}
