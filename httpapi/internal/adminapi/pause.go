package adminapi

import (
	"net/http"

	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

func (a *api) registerPause(g rest.Group) {
	g.Prefix = "/admin/v1/removals"
	rest.Handle(g, rest.Operation{
		ID: "getRemovals", Method: http.MethodGet, Access: rest.ByAdmin,
		Summary: "Say whether removals are paused, and why",
	}, a.getRemovals)
	rest.HandleWithBody(g, rest.Operation{
		ID: "resumeRemovals", Method: http.MethodPost, Path: "/resume", Access: rest.ByAdmin,
		Summary:     "Confirm the holds and the clock, so that removals go on",
		Description: "What is overdue and under no hold goes in the next sweep. The reason is in the access log.",
	}, a.resumeRemovals)
}

func (a *api) getRemovals(c *rest.Call, _ *rest.NoParams) (admin.Removals, error) {
	state, err := a.guard.State(c.Context())
	removals := admin.Removals{Paused: len(state.Pauses) > 0, Causes: []admin.RemovalPause{}, Clock: a.guard.Now()}
	for _, pause := range state.Pauses {
		removals.Causes = append(removals.Causes, admin.RemovalPause{Cause: string(pause.Cause), Detail: pause.Detail})
	}
	return removals, err
}

func (a *api) resumeRemovals(c *rest.Call, p *rest.NoParams, body admin.Reason) (admin.Removals, error) {
	entry := c.AccessEntry()
	entry.Query["reason"] = body.Reason
	if err := a.access.Record(c.Context(), entry); err != nil {
		return admin.Removals{}, err
	}
	if err := a.guard.Resume(c.Context()); err != nil {
		return admin.Removals{}, err
	}
	return a.getRemovals(c, p)
}
