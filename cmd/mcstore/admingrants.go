package main

import (
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/admin"
)

func newAdminGrantCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "grant BOX USER read|write", Short: "Let another user into a box", Args: cobra.ExactArgs(3),
		Example: `  mcstore admin grant sip:engine-4@fire.example sip:dispatch@fire.example read --expires 12h --reason "Night shift"`,
	}
	expires := cmd.Flags().String("expires", "", "`WHEN` the grant ends: an RFC 3339 time, or a duration such as 12h (default never)")
	reason := reasonFlag(cmd)
	return withAdminCall(cmd, func(c adminCall, args []string) error {
		grant := admin.GrantRequest{Access: args[2], Expires: *expires, Reason: *reason}
		if lifetime, err := time.ParseDuration(*expires); err == nil {
			grant.Expires = time.Now().Add(lifetime).UTC().Format(time.RFC3339)
		}
		return c.change(http.MethodPut, grant, args[0], "grants", args[1])
	})
}

func newAdminRevokeCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "revoke BOX USER", Short: "End a grant at once", Args: cobra.ExactArgs(2)}
	reason := reasonFlag(cmd)
	return withAdminCall(cmd, func(c adminCall, args []string) error {
		return c.remove(*reason, args[1]+" has no grant to the box of "+args[0]+", so there was nothing to revoke.", args[0], "grants", args[1])
	})
}

func describeGrant(g admin.Grant) string {
	text := g.MCDataID + " may " + g.Access
	switch {
	case g.Expires.IsZero():
	case g.Expires.After(time.Now()):
		text += " until " + g.Expires.Format(time.RFC3339)
	default:
		text = g.MCDataID + " could " + g.Access + " until " + g.Expires.Format(time.RFC3339)
	}
	if g.Reason != "" {
		text += ": " + g.Reason
	}
	return text
}
