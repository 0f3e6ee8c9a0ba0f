package adminapi

import (
	"cmp"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

// The parameter types are exported because Huma binds only exported embedded fields.

// ReasonParam is the parameter of a DELETE.
type ReasonParam struct {
	Reason string `query:"reason" maxLength:"2048" doc:"For a client that cannot send a body with DELETE."`
}

// reason takes it from the body, if there is one, or from the query.
func (p ReasonParam) reason(body *admin.Reason) (string, error) {
	inBody := cmp.Or(body, &admin.Reason{}).Reason
	if inBody != "" && p.Reason != "" && inBody != p.Reason {
		return "", rest.Invalid("reason", "is given in both the query and the body, with different values")
	}
	return cmp.Or(inBody, p.Reason), nil
}

// DryRunParam is the parameter of a change that can remove content.
type DryRunParam struct {
	DryRun bool `query:"dryRun" doc:"Change nothing, and say what would be removed for good, at once or in the next sweep."`
}

type doneOrDryRun struct {
	Done   bool          `status:"204"`
	DryRun *admin.DryRun `status:"200" doc:"The answer to a dry run."`
}

func dryRunOf(loss commands.Loss) *admin.DryRun {
	return &admin.DryRun{DryRun: true, Through: loss.Through, Present: usageOf(loss.Present), Deleted: usageOf(loss.Deleted)}
}
