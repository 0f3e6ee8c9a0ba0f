package adminapi

import (
	"net/http"
	"strings"

	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

type holdParams struct {
	Name string `path:"name" maxLength:"200" doc:"Such as a case number. Letter case does not count."`
}

type releaseParams struct {
	Name string `path:"name" maxLength:"200"`
	ReasonParam
	DryRunParam
}

func (a *api) registerHolds(g rest.Group) {
	rest.HandleWithBody(g, rest.Operation{
		ID: "putHold", Method: http.MethodPut, Path: "/holds/{name}", Access: rest.ByAdmin,
		Summary:     "Place a legal hold",
		Description: "While any hold is in force, retention waits and erasure is refused. Users can still delete, which hides nothing from auditors.",
	}, a.putHold)
	rest.HandleWithBody(g, rest.Operation{
		ID: "deleteHold", Method: http.MethodDelete, Path: "/holds/{name}", Access: rest.ByAdmin,
		Summary: "Release a legal hold",
	}, a.deleteHold)
}

func (a *api) putHold(c *rest.Call, p *holdParams, body admin.Reason) (rest.Upserted[admin.Hold], error) {
	created, err := a.commands.PlaceHold(c.Context(), target(c), p.Name, body.Reason)
	return rest.Upsert(created, admin.Hold{Name: strings.TrimSpace(p.Name), Reason: body.Reason}), err
}

func (a *api) deleteHold(c *rest.Call, p *releaseParams, body *admin.Reason) (doneOrDryRun, error) {
	reason, err := p.reason(body)
	if err != nil {
		return doneOrDryRun{}, err
	}
	if p.DryRun {
		loss, err := a.commands.PreviewReleaseHold(c.Context(), c.Box, p.Name, reason)
		return doneOrDryRun{DryRun: dryRunOf(loss)}, err
	}
	return doneOrDryRun{Done: true}, a.commands.ReleaseHold(c.Context(), target(c), p.Name, reason)
}
