package auditapi

import (
	"fmt"
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/projections/audit"
)

type searchParams struct {
	Period
	Sender       string   `query:"sender" maxLength:"1024"`
	Recipient    string   `query:"recipient" maxLength:"1024"`
	Group        string   `query:"group" maxLength:"1024"`
	Conversation string   `query:"conversation" maxLength:"1024" doc:"A Conversation-ID."`
	Emergency    bool     `query:"emergency" doc:"Only emergencies, emergency alerts and imminent peril."`
	Text         string   `query:"text" maxLength:"1024" doc:"Literal text, anywhere in the message, its file names or its attributes, in any letter case."`
	Boxes        []string `query:"box,explode" doc:"An MCData ID, to search only that box. Repeat it for several."`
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
	scope, err := searchScope(c, p.Boxes)
	if err != nil {
		return audit.ObjectPage{}, err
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
	// These name boxes, of which the auditor of another may have no right to know.
	delete(entry.Query, "cursor")
	if len(p.Boxes) > 1 {
		delete(entry.Query, "box")
	}
	return page, a.access.Record(c.Context(), entry)
}

// searchScope narrows the auditor's scope to the named boxes, if there are any.
func searchScope(c *rest.Call, named []string) (audit.Scope, error) {
	scope := scopeOf(c)
	for _, text := range named {
		switch box, err := domain.ParseMCDataID(text); {
		case err != nil:
			return scope, rest.Invalid("box", fmt.Sprintf("%.100q is not an MCData ID such as sip:name@example.org", text))
		case len(named) == 1:
			return scope.Only(box), nil
		case !scope.Has(box): // the results from the other boxes would pass for the whole answer
			return scope, rest.NewError(http.StatusForbidden, "POL2003", "Access denied: %1", "the box "+box.String()+" is outside your scope")
		}
	}
	if len(named) == 0 {
		return scope, nil
	}
	return audit.ScopeOf(named), nil
}
