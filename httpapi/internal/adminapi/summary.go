package adminapi

import (
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/projections/mailbox"
)

type listParams struct {
	Prefix string `query:"prefix" maxLength:"255" doc:"The ID begins with exactly this."`
	Text   string `query:"text" maxLength:"255" doc:"The ID holds this, in any letter case."`
	Cursor string `query:"cursor"`
	Limit  int    `query:"limit" default:"100" minimum:"1" maximum:"1000"`
}

func (a *api) registerSummaries(box rest.Group) {
	all := box
	all.Prefix = "/admin/v1/boxes"
	rest.Handle(all, rest.Operation{
		ID: "listBoxes", Method: http.MethodGet, Access: rest.ByAdmin,
		Summary: "List the boxes",
	}, a.listBoxes)
	rest.Handle(box, rest.Operation{
		ID: "getBoxSummary", Method: http.MethodGet, Access: rest.ByAdmin,
		Summary: "Read a box's usage, quota, retention, grants and holds",
	}, a.getSummary)
}

func (a *api) listBoxes(c *rest.Call, p *listParams) (admin.BoxList, error) {
	accounts, cursor, err := a.mailbox.Accounts(c.Context(), mailbox.AccountQuery(*p))
	if err != nil {
		return admin.BoxList{}, err
	}
	list := admin.BoxList{Boxes: make([]admin.BoxEntry, len(accounts)), Cursor: cursor}
	for i, b := range accounts {
		list.Boxes[i] = admin.BoxEntry{BoxID: b.ID.String(), Revision: b.Revision, Changed: b.Changed, Usage: usageOf(b.Usage), Holds: b.Holds}
	}
	return list, nil
}

func (a *api) getSummary(c *rest.Call, _ *rest.NoParams) (admin.Summary, error) {
	head, err := a.mailbox.Head(c.Context(), c.Box)
	if err != nil {
		return admin.Summary{}, err
	}
	if head.Revision == 0 {
		return admin.Summary{}, domain.ErrNoBox.About(c.Box.String())
	}
	var usage domain.Usage
	for _, folder := range head.Folders {
		usage = usage.Plus(folder.Usage)
	}
	quota, ownQuota := head.Policy.Quota(a.commands.Limits().Quota)
	days, ownRetention := head.Policy.Retention(a.commands.Limits().Retention)
	summary := admin.Summary{
		BoxID: c.Box.String(), Revision: head.Revision, Changed: head.Time, Folders: len(head.Folders), Usage: usageOf(usage),
		Quota:     admin.QuotaState{Objects: quota.Objects, Bytes: quota.Bytes, Default: !ownQuota},
		Retention: admin.RetentionState{Days: int(days), Default: !ownRetention},
		Grants:    []admin.Grant{}, Holds: []admin.Hold{}, RemovedThrough: head.Policy.RemovedThrough(),
	}
	for _, grant := range head.Policy.Grants() {
		summary.Grants = append(summary.Grants, grantOf(grant))
	}
	for _, hold := range head.Policy.Holds() {
		summary.Holds = append(summary.Holds, admin.Hold{Name: hold.Name, Reason: hold.Reason})
	}
	return summary, nil
}

func usageOf(u domain.Usage) admin.Usage { return admin.Usage{Objects: u.Objects, Bytes: u.Bytes} }
