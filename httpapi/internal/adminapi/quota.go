package adminapi

import (
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

func (a *api) registerQuota(g rest.Group) {
	rest.HandleWithBody(g, rest.Operation{
		ID: "putQuota", Method: http.MethodPut, Path: "/quota", Access: rest.ByAdmin,
		Summary: "Give the box its own quota", Description: "A box that is over it keeps what it has.",
	}, a.putQuota)
	rest.HandleWithBody(g, rest.Operation{
		ID: "deleteQuota", Method: http.MethodDelete, Path: "/quota", Access: rest.ByAdmin,
		Summary: "Return the box to the default quota",
	}, a.deleteQuota)
}

func (a *api) putQuota(c *rest.Call, _ *rest.NoParams, body admin.QuotaRequest) (rest.NoContent, error) {
	return rest.NoContent{}, a.commands.SetQuota(c.Context(), target(c), &domain.Quota{Objects: body.Objects, Bytes: body.Bytes}, body.Reason)
}

func (a *api) deleteQuota(c *rest.Call, p *ReasonParam, body *admin.Reason) (rest.NoContent, error) {
	reason, err := p.reason(body)
	if err != nil {
		return rest.NoContent{}, err
	}
	return rest.NoContent{}, a.commands.SetQuota(c.Context(), target(c), nil, reason)
}
