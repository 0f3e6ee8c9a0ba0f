package adminapi

import (
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

type defaultRetentionParams struct {
	Reason string `query:"reason" allowEmpty:"true" doc:"For a client that cannot send a body with DELETE."`
	DryRun bool   `query:"dryRun" doc:"Change nothing, and say what the default would remove."`
}

func (a *api) registerRemoval(g rest.Group) {
	rest.Register(g, rest.Operation{
		ID: "putRetention", Method: http.MethodPut, Path: "/retention", Access: rest.ByAdmin,
		Summary: "Give the box its own retention", Description: "What is then overdue goes in the next sweep, for auditors too.",
		Request: admin.RetentionRequest{}, Responses: []rest.Response{done, previewed},
	}, a.putRetention)
	rest.Register(g, rest.Operation{
		ID: "deleteRetention", Method: http.MethodDelete, Path: "/retention", Access: rest.ByAdmin,
		Summary: "Return the box to the default retention",
		Request: admin.Reason{}, OptionalRequest: true, Responses: []rest.Response{done, previewed},
	}, a.deleteRetention)
	rest.Register(g, rest.Operation{
		ID: "eraseBox", Method: http.MethodPost, Path: "/erasure", Access: rest.ByAdmin,
		Summary:     "Erase all the content of the box, for good",
		Description: "The answer comes once the keys, the files that no other box has, and the searchable copies are gone. The box stays in use.",
		Request:     admin.Reason{},
		Responses: []rest.Response{
			{Status: http.StatusOK, Body: admin.Erasure{}}, previewed,
			{Status: http.StatusConflict, Description: "The box is under a legal hold."},
		},
	}, a.erase)
}

func (a *api) putRetention(c *rest.Call, p *dryRunParams) error {
	var body admin.RetentionRequest
	if err := c.ReadJSON(&body); err != nil {
		return err
	}
	if body.Days == nil {
		return rest.Invalid("days", "is required; 0 keeps content for ever")
	}
	return a.setRetention(c, new(domain.Retention(*body.Days)), body.Reason, p.DryRun)
}

func (a *api) deleteRetention(c *rest.Call, p *defaultRetentionParams) error {
	reason, err := optionalReason(c, p.Reason)
	if err != nil {
		return err
	}
	return a.setRetention(c, nil, reason, p.DryRun)
}

func (a *api) setRetention(c *rest.Call, days *domain.Retention, reason string, dryRun bool) error {
	if dryRun {
		loss, err := a.commands.PreviewSetRetention(c.Context(), c.Box, days, reason)
		return replyLoss(c, loss, err)
	}
	return replyDone(c, a.commands.SetRetention(c.Context(), target(c), days, reason))
}

func (a *api) erase(c *rest.Call, p *dryRunParams) error {
	var body admin.Reason
	if err := c.ReadJSON(&body); err != nil {
		return err
	}
	if p.DryRun {
		loss, err := a.commands.PreviewErase(c.Context(), c.Box, body.Reason)
		return replyLoss(c, loss, err)
	}
	through, err := a.commands.Erase(c.Context(), target(c), body.Reason)
	if err != nil {
		return err
	}
	return c.ReplyJSON(http.StatusOK, admin.Erasure{Through: through})
}
