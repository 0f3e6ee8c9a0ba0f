package adminapi

import (
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

type defaultRetentionParams struct {
	ReasonParam
	DryRunParam
}

type erasedOrDryRun struct {
	Erased *admin.Erasure `status:"200" doc:"It is erased."`
	DryRun *admin.DryRun  `status:"200" doc:"A dry run says what would be."`
}

func (a *api) registerRemoval(g rest.Group) {
	rest.HandleWithBody(g, rest.Operation{
		ID: "putRetention", Method: http.MethodPut, Path: "/retention", Access: rest.ByAdmin,
		Summary: "Give the box its own retention", Description: "What is then overdue goes in the next sweep, for auditors too.",
	}, a.putRetention)
	rest.HandleWithBody(g, rest.Operation{
		ID: "deleteRetention", Method: http.MethodDelete, Path: "/retention", Access: rest.ByAdmin,
		Summary: "Return the box to the default retention",
	}, a.deleteRetention)
	rest.HandleWithBody(g, rest.Operation{
		ID: "eraseBox", Method: http.MethodPost, Path: "/erasure", Access: rest.ByAdmin,
		Summary:     "Erase all the content of the box, for good",
		Description: "The answer comes once the keys, the files that no other box has, and the searchable copies are gone. The box stays in use.",
		Refusals:    map[int]string{http.StatusConflict: "The box is under a legal hold."},
	}, a.erase)
}

func (a *api) putRetention(c *rest.Call, p *DryRunParam, body admin.RetentionRequest) (doneOrDryRun, error) {
	return a.setRetention(c, new(domain.Retention(*body.Days)), body.Reason, p.DryRun)
}

func (a *api) deleteRetention(c *rest.Call, p *defaultRetentionParams, body *admin.Reason) (doneOrDryRun, error) {
	reason, err := p.reason(body)
	if err != nil {
		return doneOrDryRun{}, err
	}
	return a.setRetention(c, nil, reason, p.DryRun)
}

func (a *api) setRetention(c *rest.Call, days *domain.Retention, reason string, dryRun bool) (doneOrDryRun, error) {
	if dryRun {
		loss, err := a.commands.PreviewSetRetention(c.Context(), c.Box, days, reason)
		return doneOrDryRun{DryRun: dryRunOf(loss)}, err
	}
	return doneOrDryRun{Done: true}, a.commands.SetRetention(c.Context(), target(c), days, reason)
}

func (a *api) erase(c *rest.Call, p *DryRunParam, body admin.Reason) (erasedOrDryRun, error) {
	if p.DryRun {
		loss, err := a.commands.PreviewErase(c.Context(), c.Box, body.Reason)
		return erasedOrDryRun{DryRun: dryRunOf(loss)}, err
	}
	through, err := a.commands.Erase(c.Context(), target(c), body.Reason)
	return erasedOrDryRun{Erased: &admin.Erasure{Through: through}}, err
}
