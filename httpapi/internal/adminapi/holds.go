package adminapi

import (
	"net/http"
	"strings"

	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

type holdParams struct {
	Name string `path:"name" doc:"Such as a case number. Letter case does not count."`
}

type releaseParams struct {
	Name   string `path:"name"`
	Reason string `query:"reason" allowEmpty:"true" doc:"For a client that cannot send a body with DELETE."`
	DryRun bool   `query:"dryRun" doc:"Change nothing, and say what retention would then remove."`
}

func (a *api) registerHolds(g rest.Group) {
	rest.Register(g, rest.Operation{
		ID: "putHold", Method: http.MethodPut, Path: "/holds/{name}", Access: rest.ByAdmin,
		Summary:     "Place a legal hold",
		Description: "While any hold is in force, retention waits and erasure is refused. Users can still delete, which hides nothing from auditors.",
		Request:     admin.Reason{},
		Responses: []rest.Response{
			{Status: http.StatusCreated, Body: admin.Hold{}},
			{Status: http.StatusOK, Description: "The box had a hold of that name.", Body: admin.Hold{}},
		},
	}, a.putHold)
	rest.Register(g, rest.Operation{
		ID: "deleteHold", Method: http.MethodDelete, Path: "/holds/{name}", Access: rest.ByAdmin,
		Summary: "Release a legal hold",
		Request: admin.Reason{}, OptionalRequest: true, Responses: []rest.Response{done, previewed},
	}, a.deleteHold)
}

func (a *api) putHold(c *rest.Call, p *holdParams) error {
	var body admin.Reason
	if err := c.ReadJSON(&body); err != nil {
		return err
	}
	created, err := a.commands.PlaceHold(c.Context(), target(c), p.Name, body.Reason)
	if err != nil {
		return err
	}
	return c.ReplyJSON(putStatus(created), admin.Hold{Name: strings.TrimSpace(p.Name), Reason: body.Reason})
}

func (a *api) deleteHold(c *rest.Call, p *releaseParams) error {
	reason, err := optionalReason(c, p.Reason)
	if err != nil {
		return err
	}
	if p.DryRun {
		loss, err := a.commands.PreviewReleaseHold(c.Context(), c.Box, p.Name, reason)
		return replyLoss(c, loss, err)
	}
	return replyDone(c, a.commands.ReleaseHold(c.Context(), target(c), p.Name, reason))
}
