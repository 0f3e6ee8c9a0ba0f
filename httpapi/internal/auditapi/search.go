package auditapi

import (
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/projections/audit"
)

type searchParams struct {
	Period
	Sender       string `query:"sender"`
	Recipient    string `query:"recipient"`
	Group        string `query:"group"`
	Conversation string `query:"conversation" doc:"A Conversation-ID."`
	Emergency    bool   `query:"emergency" doc:"Only emergencies, emergency alerts and imminent peril."`
	Text         string `query:"text" doc:"Literal text, anywhere in the message, its file names or its attributes, in any letter case."`
	Box          string `query:"box" doc:"An MCData ID, to search only that box."`
	OrderedPage
}

func (a *api) registerSearch(store rest.Group) {
	get(store, rest.Operation{
		ID: "searchBoxes", Path: "/search", Summary: "Search all the boxes in the auditor's scope",
		Description: "Deleted messages are included, and marked. The newest come first by default. " +
			"The query shows in the access log of each box whose content is returned.",
	}, a.search)
}

func (a *api) search(c *rest.Call, p *searchParams) (audit.ObjectPage, error) {
	period, err := p.period()
	if err != nil {
		return audit.ObjectPage{}, err
	}
	scope := scopeOf(c)
	if p.Box != "" {
		box, err := domain.ParseMCDataID(p.Box)
		if err != nil {
			return audit.ObjectPage{}, err
		}
		scope = scope.Only(box)
	}
	page, err := a.audit.Search(c.Context(), scope, audit.SearchQuery{
		Period: period, Sender: p.Sender, Recipient: p.Recipient, Group: p.Group, Conversation: p.Conversation,
		Emergency: p.Emergency, Text: p.Text, Paging: p.paging(),
	})
	if err != nil || len(page.Objects) == 0 {
		return page, err
	}
	entry := c.AccessEntry()
	entry.Outcome, entry.Boxes = accesslog.Disclosed, page.Boxes()
	delete(entry.Query, "cursor") // it names a box, of which the auditor of another may have no right to know
	return page, a.access.Record(c.Context(), entry)
}
