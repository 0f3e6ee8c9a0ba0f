package console

import (
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/projections/audit"
)

func (con *console) registerBoxes() {
	con.get("consoleListBoxes", "boxes", rest.ByAuditor, []string{"contains"}, con.listBoxes, "cursor")
}

func (v *visit) scope() audit.Scope { return audit.ScopeOf(v.Caller.AuditBoxes) }

type boxesPage struct {
	audit.BoxPage
	Trouble string
}

func (con *console) listBoxes(v *visit) error {
	found, err := con.Audit.Boxes(v.Context(), v.scope(), v.param("contains"), v.paging())
	page := &boxesPage{BoxPage: found}
	return v.show("boxes", frame{Title: "Boxes", Section: "boxes"}, page, &page.Trouble, err)
}

// A boxHead is what stands above each of an auditor's views of a box.
type boxHead struct {
	audit.Box
	Holds []domain.HoldPlaced
}

func (b *boxHead) Events() int64 { return int64(b.Revision) }

func (con *console) boxFrame(v *visit, title string) (frame, error) {
	box, err := con.Audit.Box(v.Context(), v.Box)
	if err != nil {
		return frame{}, err
	}
	policy, err := con.Mailbox.Policy(v.Context(), v.Box)
	return frame{Title: title + " · " + v.Box.String(), Section: "boxes", Box: &boxHead{box, policy.Holds()}}, err
}
