package auditapi

import (
	"net/http"

	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/projections/audit"
)

type accessParams struct {
	Period
	Actor   string `query:"actor" maxLength:"1024"`
	Outcome string `query:"outcome" enum:"allowed,refused,disclosed"`
	OrderedPage
}

func (a *api) registerAccess(store, box rest.Group) {
	const order = "The newest entries come first by default."
	get(box, rest.Operation{ID: "getAccessLog", Path: "/access", Summary: "List who looked at a box, or was refused", Description: order}, a.getAccess)
	get(store, rest.Operation{
		ID: "getWholeAccessLog", Path: "/access", Summary: "List the access log of the whole store",
		Description: "It is for auditors whose scope has every box. " + order,
	}, a.getAccess)
}

func (a *api) getAccess(c *rest.Call, p *accessParams) (audit.AccessPage, error) {
	period, err := p.period()
	q := audit.AccessQuery{Period: period, Actor: p.Actor, Outcome: accesslog.Outcome(p.Outcome), Paging: p.paging()}
	switch {
	case err != nil:
		return audit.AccessPage{}, err
	case !c.Box.IsZero():
		return a.audit.Access(c.Context(), c.Box, q)
	case scopeOf(c).All():
		return a.audit.AllAccess(c.Context(), q)
	}
	refusal := c.AccessEntry()
	refusal.Status = http.StatusForbidden
	a.access.RecordRefusal(c.Context(), refusal)
	return audit.AccessPage{}, rest.NewError(refusal.Status, "POL2003", "Access denied: %1", "your scope is limited, so read the access log of each box")
}
