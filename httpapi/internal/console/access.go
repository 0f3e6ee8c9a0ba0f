package console

import (
	"net/http"
	"strings"

	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/projections/audit"
)

func (con *console) registerAccess() {
	con.get("consoleAccessLog", "access", rest.ByAuditor, []string{"box", "actor", "outcome", "from", "until"}, con.boxAccess, "cursor")
	con.get("consoleWholeAccessLog", "store-access", rest.ByAuditor, []string{"actor", "outcome", "from", "until"}, con.storeAccess, "cursor")
}

type accessPage struct {
	audit.AccessPage
	Outcomes []accesslog.Outcome
	Trouble  string
}

func (con *console) boxAccess(v *visit) error {
	f, err := con.boxFrame(v, "Who looked")
	if err != nil {
		return err
	}
	return showAccess(v, f, func(q audit.AccessQuery) (audit.AccessPage, error) { return con.Audit.Access(v.Context(), v.Box, q) })
}

func (con *console) storeAccess(v *visit) error {
	if !v.scope().All() {
		refusal := v.AccessEntry()
		refusal.Status = http.StatusForbidden
		con.AccessLog.RecordRefusal(v.Context(), refusal)
		return &problem{refusal.Status, "Your scope is limited to some boxes. Open a box to see who looked at it."}
	}
	return showAccess(v, frame{Title: "Access log", Section: "access"}, func(q audit.AccessQuery) (audit.AccessPage, error) {
		return con.Audit.AllAccess(v.Context(), q)
	})
}

func showAccess(v *visit, f frame, read func(audit.AccessQuery) (audit.AccessPage, error)) error {
	page := &accessPage{Outcomes: []accesslog.Outcome{accesslog.Allowed, accesslog.Refused, accesslog.Disclosed}}
	period, err := v.period()
	if err == nil {
		outcome := accesslog.Outcome(strings.ToLower(v.param("outcome")))
		page.AccessPage, err = read(audit.AccessQuery{Period: period, Actor: v.param("actor"), Outcome: outcome, Paging: v.paging()})
	}
	return v.show("access", f, page, &page.Trouble, err)
}

func operationTitle(id string) string {
	if page, ok := strings.CutPrefix(id, "console"); ok {
		return words(page) + " (console)"
	}
	return words(id)
}
