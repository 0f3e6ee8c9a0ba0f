package adminapi

import (
	"net/http"
	"strings"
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
	Reason   string `query:"reason" allowEmpty:"true" doc:"For a client that cannot send a body with DELETE."`
}

func (a *api) registerGrants(g rest.Group) {
	rest.Register(g, rest.Operation{
		ID: "putGrant", Method: http.MethodPut, Path: "/grants/{mcdataId}", Access: rest.ByAdmin,
		Summary: "Let another user read or write the box",
		Request: admin.GrantRequest{},
		Responses: []rest.Response{
			{Status: http.StatusCreated, Body: admin.Grant{}},
			{Status: http.StatusOK, Description: "It replaced the user's earlier grant.", Body: admin.Grant{}},
		},
	}, a.putGrant)
	rest.Register(g, rest.Operation{
		ID: "deleteGrant", Method: http.MethodDelete, Path: "/grants/{mcdataId}", Access: rest.ByAdmin,
		Summary: "Revoke a grant", Description: "It ends at once, on every node.",
		Request: admin.Reason{}, OptionalRequest: true, Responses: []rest.Response{done},
	}, a.deleteGrant)
}

// TS 23.282 §5.10
func (a *api) putGrant(c *rest.Call, p *grantParams) (err error) {
	var body admin.GrantRequest
	if err := c.ReadJSON(&body); err != nil {
		return err
	}
	grant := domain.AccessGranted{Reason: body.Reason}
	if grant.User, err = domain.ParseMCDataID(p.MCDataID); err != nil {
		return err
	}
	if grant.Access, err = domain.ParseAccess(body.Access); err != nil {
		return err
	}
	if body.Expires != "" {
		grant.Expires, err = time.Parse(time.RFC3339, strings.ToUpper(strings.TrimSpace(body.Expires)))
		if year := grant.Expires.UTC().Year(); err != nil || year <= 1 || year > 9999 {
			return rest.Invalid("expires", "not an RFC 3339 time such as 2030-01-31T18:00:00Z")
		}
	}
	created, err := a.commands.Grant(c.Context(), target(c), grant)
	if err != nil {
		return err
	}
	return c.ReplyJSON(putStatus(created), grantOf(grant))
}

func (a *api) deleteGrant(c *rest.Call, p *revokeParams) error {
	user, err := domain.ParseMCDataID(p.MCDataID)
	if err != nil {
		return err
	}
	reason, err := optionalReason(c, p.Reason)
	if err != nil {
		return err
	}
	return replyDone(c, a.commands.Revoke(c.Context(), target(c), user, reason))
}

func grantOf(g domain.AccessGranted) admin.Grant {
	return admin.Grant{MCDataID: g.User.String(), Access: string(g.Access), Expires: g.Expires.UTC(), Reason: g.Reason}
}
