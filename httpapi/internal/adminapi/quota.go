package adminapi

import (
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

func (a *api) registerQuota(g rest.Group) {
	rest.Register(g, rest.Operation{
		ID: "putQuota", Method: http.MethodPut, Path: "/quota", Access: rest.ByAdmin,
		Summary: "Give the box its own quota", Description: "A box that is over it keeps what it has.",
		Request: admin.QuotaRequest{}, Responses: []rest.Response{done},
	}, a.putQuota)
	rest.Register(g, rest.Operation{
		ID: "deleteQuota", Method: http.MethodDelete, Path: "/quota", Access: rest.ByAdmin,
		Summary: "Return the box to the default quota",
		Request: admin.Reason{}, OptionalRequest: true, Responses: []rest.Response{done},
	}, a.deleteQuota)
}

func (a *api) putQuota(c *rest.Call, _ *rest.NoParams) error {
	var body admin.QuotaRequest
	if err := c.ReadJSON(&body); err != nil {
		return err
	}
	return replyDone(c, a.commands.SetQuota(c.Context(), target(c), &domain.Quota{Objects: body.Objects, Bytes: body.Bytes}, body.Reason))
}

func (a *api) deleteQuota(c *rest.Call, p *reasonParams) error {
	reason, err := optionalReason(c, p.Reason)
	if err != nil {
		return err
	}
	return replyDone(c, a.commands.SetQuota(c.Context(), target(c), nil, reason))
}
