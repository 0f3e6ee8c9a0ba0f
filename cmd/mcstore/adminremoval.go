package main

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/admin"
)

func newAdminHoldCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "hold BOX NAME", Short: "Place a legal hold", Args: cobra.ExactArgs(2),
		Long:    "Place a legal hold. While a box has any, retention waits and erasure is refused.",
		Example: `  mcstore admin hold sip:engine-4@fire.example case-118 --reason "Inquest"`,
	}
	reason := requiredReasonFlag(cmd)
	return withAdminCall(cmd, func(c adminCall, args []string) error {
		return c.change(http.MethodPut, admin.Reason{Reason: *reason}, args[0], "holds", args[1])
	})
}

func newAdminReleaseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "release BOX NAME", Short: "Release a legal hold", Args: cobra.ExactArgs(2),
		Long: "Release a legal hold. After the last one, the next sweep removes what has outlived the box's retention.",
	}
	reason, dryRun := reasonFlag(cmd), dryRunFlag(cmd)
	return withAdminCall(cmd, func(c adminCall, args []string) error {
		if *dryRun {
			return c.dryRun(http.MethodDelete, admin.Reason{Reason: *reason}, args[0], "holds", args[1])
		}
		return c.change(http.MethodDelete, admin.Reason{Reason: *reason}, args[0], "holds", args[1])
	})
}

func newAdminRetentionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "retention BOX DAYS|forever|default", Short: "Set how long a box keeps content", Args: cobra.ExactArgs(2),
		Long:    "Set how long a box keeps content. The next sweep removes what is older, for good and for auditors too.",
		Example: `  mcstore admin retention sip:engine-4@fire.example 365 --dry-run`,
	}
	reason, dryRun := reasonFlag(cmd), dryRunFlag(cmd)
	return withAdminCall(cmd, func(c adminCall, args []string) error {
		method, body := http.MethodPut, any(admin.RetentionRequest{Days: new(0), Reason: *reason})
		switch period := strings.ToLower(args[1]); period {
		case "forever":
		case "default":
			method, body = http.MethodDelete, admin.Reason{Reason: *reason}
		default:
			days, err := strconv.Atoi(strings.TrimSuffix(period, "d"))
			if err != nil || days < 1 {
				return fmt.Errorf("%q is not a number of days from 1, \"forever\" or \"default\"", args[1])
			}
			body = admin.RetentionRequest{Days: &days, Reason: *reason}
		}
		if *dryRun {
			return c.dryRun(method, body, args[0], "retention")
		}
		return c.change(method, body, args[0], "retention")
	})
}

func newAdminEraseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "erase BOX", Short: "Erase all the content of a box, for good", Args: cobra.ExactArgs(1),
		Long: `Erase all the content of a box, for auditors too. It cannot be undone, and is refused under a legal hold.

The box stays in use. Its folder names, flags, actors and times remain, and so do backups.`,
		Example: `  mcstore admin erase sip:engine-4@fire.example --reason "Order 2026/41" --dry-run`,
	}
	reason, dryRun := requiredReasonFlag(cmd), dryRunFlag(cmd)
	return withAdminCall(cmd, func(c adminCall, args []string) error {
		if *dryRun {
			return c.dryRun(http.MethodPost, admin.Reason{Reason: *reason}, args[0], "erasure")
		}
		var erasure admin.Erasure
		if err := c.send(http.MethodPost, adminPath(args[0], "erasure"), admin.Reason{Reason: *reason}, &erasure); err != nil {
			return err
		}
		return c.result(erasure, fmt.Sprintf("Erased all content of %s through revision %d.", args[0], erasure.Through))
	})
}
