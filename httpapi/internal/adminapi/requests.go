package adminapi

import (
	"cmp"
	"net/http"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

type reasonParams struct {
	Reason string `query:"reason" allowEmpty:"true" doc:"For a client that cannot send a body with DELETE."`
}

type dryRunParams struct {
	DryRun bool `query:"dryRun" doc:"Change nothing, and say what would be removed for good."`
}

var (
	done      = rest.Response{Status: http.StatusNoContent}
	previewed = rest.Response{Status: http.StatusOK, Description: "The answer to a dry run.", Body: admin.DryRun{}}
)

// optionalReason reads the reason for a DELETE from its body, or else from its query.
func optionalReason(c *rest.Call, inQuery string) (string, error) {
	var body admin.Reason
	if c.Request.ContentLength == 0 {
		return inQuery, nil
	}
	err := c.ReadJSON(&body)
	if body.Reason != "" && inQuery != "" && body.Reason != inQuery {
		return "", rest.Invalid("reason", "is given in both the query and the body, with different values")
	}
	return cmp.Or(body.Reason, inQuery), err
}

func replyLoss(c *rest.Call, loss commands.Loss, err error) error {
	if err != nil {
		return err
	}
	return c.ReplyJSON(http.StatusOK, admin.DryRun{DryRun: true, Through: loss.Through, Present: usageOf(loss.Present), Deleted: usageOf(loss.Deleted)})
}

func replyDone(c *rest.Call, err error) error {
	if err != nil {
		return err
	}
	return c.NoContent()
}

func putStatus(created bool) int {
	if created {
		return http.StatusCreated
	}
	return http.StatusOK
}
