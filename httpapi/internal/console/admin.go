package console

import (
	"net/url"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/projections/mailbox"
)

func (con *console) registerAdmin() {
	con.get("consoleListAccounts", "admin", rest.ByAdmin, []string{"contains"}, con.listAccounts, "cursor")
	con.get("consoleBoxSettings", "manage", rest.ByAdmin, []string{"box"}, func(v *visit) error { return con.manage(v, "", nil) }, "done")
}

type accountsPage struct {
	Accounts []mailbox.Account
	Cursor   string
	Trouble  string
}

func (con *console) listAccounts(v *visit) (err error) {
	page := new(accountsPage)
	page.Accounts, page.Cursor, err = con.Mailbox.Accounts(v.Context(), mailbox.AccountQuery{Text: v.param("contains"), Cursor: v.param("cursor"), Limit: pageSize})
	return v.show("admin", frame{Title: "Administration", Section: "admin"}, page, &page.Trouble, err)
}

// managePage has a box's size and settings, and nothing that its users wrote.
type managePage struct {
	ID           domain.MCDataID
	Changed, Now time.Time
	Usage        domain.Usage
	Holds        []domain.HoldPlaced
	Grants       []domain.AccessGranted
	Retention    string
	OwnRetention bool

	Done    string
	Trouble string
	failed  string     // the change that was refused
	typed   url.Values // into its form
}

// Typed is what a field held when its form was refused.
func (p *managePage) Typed(change, field string) string {
	if change != p.failed {
		return ""
	}
	return p.typed.Get(field)
}

// manage shows the settings of a box, and why the named change was refused if it was.
func (con *console) manage(v *visit, failed string, refusal error) error {
	head, err := con.Mailbox.Head(v.Context(), v.Box)
	if err != nil {
		return err
	}
	if head.Revision == 0 {
		return domain.ErrNoBox
	}
	days, own := head.Policy.Retention(con.Commands.Limits().Retention)
	page := &managePage{
		ID: v.Box, Changed: head.Time, Now: time.Now(), Holds: head.Policy.Holds(), Grants: head.Policy.Grants(),
		Retention: retentionName(&days), OwnRetention: own,
		Done: confirmations[v.param("done")], failed: failed, typed: v.Request.PostForm,
	}
	for _, f := range head.Folders {
		page.Usage = page.Usage.Plus(f.Usage)
	}
	return v.show("manage", frame{Title: "Manage " + v.Box.String(), Section: "admin"}, page, &page.Trouble, refusal)
}
