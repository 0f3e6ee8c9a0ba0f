package adminapi

import (
	"fmt"
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

type pageParams struct {
	Cursor string `query:"cursor"`
	Limit  int    `query:"limit" default:"100" minimum:"1" maximum:"1000"`
}

func (a *api) registerRestore(g rest.Group) {
	rest.Handle(g, rest.Operation{
		ID: "listDeleted", Method: http.MethodGet, Path: "/deleted", Access: rest.ByAdmin,
		Summary: "List the deleted objects that can be restored",
	}, a.listDeleted)
	rest.HandleWithBody(g, rest.Operation{
		ID: "restoreObjects", Method: http.MethodPost, Path: "/restore", Access: rest.ByAdmin,
		Summary:     "Restore deleted objects",
		Description: "Each returns with its id, flags and receipts to its folder, or to the Inbox if that is gone.",
	}, a.restore)
}

func (a *api) listDeleted(c *rest.Call, p *pageParams) (admin.DeletedList, error) {
	deletions, cursor, err := a.mailbox.Deletions(c.Context(), c.Box, p.Cursor, p.Limit)
	if err != nil {
		return admin.DeletedList{}, err
	}
	list := admin.DeletedList{Objects: make([]admin.DeletedObject, len(deletions)), Cursor: cursor}
	for i, d := range deletions {
		list.Objects[i] = admin.DeletedObject{ObjectID: d.Object.String(), Stored: d.Object.Time(), Deleted: d.Time}
	}
	return list, nil
}

func (a *api) restore(c *rest.Call, _ *rest.NoParams, body admin.RestoreRequest) (_ admin.RestoreList, err error) {
	ids := make([]domain.ObjectID, len(body.Objects))
	for i, text := range body.Objects {
		if ids[i], err = domain.ParseObjectID(text); err != nil {
			return admin.RestoreList{}, rest.Invalid("objects", fmt.Sprintf("%.100q is not the id of an object", text))
		}
	}
	results, err := a.commands.Restore(c.Context(), target(c), ids, body.Reason)
	if err != nil {
		return admin.RestoreList{}, err
	}
	list := admin.RestoreList{Objects: make([]admin.RestoreOutcome, len(results))}
	for i, result := range results {
		outcome := admin.RestoreOutcome{ObjectID: result.ID.String(), Outcome: "present"}
		if result.Err != nil {
			outcome.Outcome, outcome.Error = "refused", result.Err.Error()
		} else if result.Changed {
			outcome.Outcome = "restored"
		}
		list.Objects[i] = outcome
	}
	return list, nil
}
