package adminapi

import (
	"net/http"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

type grantParams struct {
	MCDataID string `path:"mcdataId" doc:"The user who gets access."`
}

type revokeParams struct {
	MCDataID string `path:"mcdataId"`
	ReasonParam
}

func (a *api) registerGrants(g rest.Group) {
	rest.HandleWithBody(g, rest.Operation{
		ID: "putGrant", Method: http.MethodPut, Path: "/grants/{mcdataId}", Access: rest.ByAdmin,
		Summary: "Let another user read or write the box", Description: "It replaces the user's earlier grant.",
	}, a.putGrant)
	rest.HandleWithBody(g, rest.Operation{
		ID: "deleteGrant", Method: http.MethodDelete, Path: "/grants/{mcdataId}", Access: rest.ByAdmin,
		Summary: "Revoke a grant", Description: "It ends at once, on every node.",
	}, a.deleteGrant)
}

// TS 23.282 §5.10
func (a *api) putGrant(c *rest.Call, p *grantParams, body admin.GrantRequest) (none rest.Upserted[admin.Grant], err error) {
	grant := domain.AccessGranted{Access: domain.Access(body.Access), Reason: body.Reason}
	if grant.User, err = domain.ParseMCDataID(p.MCDataID); err != nil {
		return none, err
	}
	if body.Expires != "" {
		grant.Expires, err = time.Parse(time.RFC3339, body.Expires)
		if year := grant.Expires.UTC().Year(); err != nil || year <= 1 || year > 9999 {
			return none, rest.Invalid("expires", "must be between now and the year 9999")
		}
	}
	created, err := a.commands.Grant(c.Context(), target(c), grant)
	return rest.Upsert(created, grantOf(grant)), err
}

func (a *api) deleteGrant(c *rest.Call, p *revokeParams, body *admin.Reason) (rest.NoContent, error) {
	user, err := domain.ParseMCDataID(p.MCDataID)
	if err != nil {
		return rest.NoContent{}, err
	}
	reason, err := p.reason(body)
	if err != nil {
		return rest.NoContent{}, err
	}
	return rest.NoContent{}, a.commands.Revoke(c.Context(), target(c), user, reason)
}

func grantOf(g domain.AccessGranted) admin.Grant {
	return admin.Grant{MCDataID: g.User.String(), Access: string(g.Access), Expires: g.Expires.UTC(), Reason: g.Reason}
}
