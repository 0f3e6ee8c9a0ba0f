package main

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
)

func newAdminDeletedCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "deleted BOX", Short: "List the deleted objects that can be restored", Args: cobra.ExactArgs(1)}
	return withAdminCall(cmd, func(c adminCall, args []string) error {
		rows := c.table("OBJECT", "STORED", "DELETED")
		for query := (url.Values{"limit": {"1000"}}); ; {
			var page admin.DeletedList
			if err := c.send(http.MethodGet, adminPath(args[0], "deleted")+"?"+query.Encode(), nil, &page); err != nil {
				return err
			}
			for _, o := range page.Objects {
				if err := rows.row(o, o.ObjectID, o.Stored.Format(time.RFC3339), o.Deleted.Format(time.RFC3339)); err != nil {
					return err
				}
			}
			if page.Cursor == "" {
				return rows.flush()
			}
			query.Set("cursor", page.Cursor)
		}
	})
}

func newAdminRestoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "restore BOX OBJECT...", Short: "Restore objects that a user deleted", Args: cobra.MinimumNArgs(2),
		Long:    "Restore objects that a user deleted. Each returns to its folder, or to the Inbox if that is gone.",
		Example: `  mcstore admin deleted sip:engine-4@fire.example | cut -f1 | xargs mcstore admin restore sip:engine-4@fire.example`,
	}
	reason := reasonFlag(cmd)
	return withAdminCall(cmd, func(c adminCall, args []string) error {
		rows, refused := c.table("OBJECT", "OUTCOME", ""), 0
		for ids := range slices.Chunk(args[1:], domain.StepSize) {
			var list admin.RestoreList
			if err := c.send(http.MethodPost, adminPath(args[0], "restore"), admin.RestoreRequest{Objects: ids, Reason: *reason}, &list); err != nil {
				return err
			}
			for _, o := range list.Objects {
				if o.Error != "" {
					refused++
				}
				if err := rows.row(o, o.ObjectID, o.Outcome, o.Error); err != nil {
					return err
				}
			}
		}
		if err := rows.flush(); err != nil || refused == 0 {
			return err
		}
		return fmt.Errorf("%d of %d objects were not restored", refused, len(args[1:]))
	})
}
