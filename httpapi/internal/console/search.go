package console

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/projections/audit"
)

var searchFields = []string{"text", "sender", "recipient", "group", "from", "until", "emergency"}

func (con *console) registerSearch() {
	con.get("consoleSearch", "search", rest.ByAuditor, searchFields, con.search, "cursor")
}

type searchPage struct {
	Asked     bool
	Emergency bool
	Messages  []message
	Cursor    string
	Trouble   string
}

func (con *console) search(v *visit) (err error) {
	page := &searchPage{Asked: slices.ContainsFunc(searchFields, v.query.Has)}
	if page.Asked {
		err = con.find(v, page)
	}
	return v.show("search", frame{Title: "Search", Section: "search"}, page, &page.Trouble, err)
}

func (con *console) find(v *visit, page *searchPage) error {
	period, err := v.period()
	if err != nil {
		return err
	}
	if page.Emergency, err = strconv.ParseBool(cmp.Or(strings.ToLower(v.param("emergency")), "false")); err != nil {
		return domain.ErrInvalid.About("emergency").Because("give true or false")
	}
	found, err := con.Audit.Search(v.Context(), v.scope(), audit.SearchQuery{
		Period: period, Text: v.param("text"), Sender: v.param("sender"), Recipient: v.param("recipient"), Group: v.param("group"),
		Emergency: page.Emergency, Paging: v.paging(),
	})
	if err != nil {
		return err
	}
	if len(found.Objects) > 0 {
		entry := v.AccessEntry()
		entry.Outcome, entry.Boxes = accesslog.Disclosed, found.Boxes()
		if err := con.AccessLog.Record(v.Context(), entry); err != nil {
			return err
		}
	}
	for _, object := range found.Objects {
		page.Messages = append(page.Messages, message{Object: object, Found: true})
	}
	page.Cursor = found.Cursor
	return nil
}
