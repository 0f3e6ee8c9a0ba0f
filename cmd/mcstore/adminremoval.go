package main

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

func newAdminHoldCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "hold BOX NAME", Short: "Place a legal hold", Args: cobra.MatchAll(cobra.ExactArgs(2), holdNameIsNoID),
		Long:    "Place a legal hold. While a box has any, retention waits and erasure is refused.",
		Example: `  mcstore admin hold sip:engine-4@fire.example case-118 --reason "Inquest"`,
	}
	reason := requiredReasonFlag(cmd)
	return withAdminCall(cmd, func(c adminCall, args []string) error {
		return c.change(http.MethodPut, admin.Reason{Reason: *reason}, args[0], "holds", args[1])
	})
}

func holdNameIsNoID(_ *cobra.Command, args []string) error {
	if mcdata.LooksLikeID(args[1]) {
		return fmt.Errorf("%q is an MCData ID, not the name of a hold, so nothing was held: the box comes first, and one box at a time", args[1])
	}
	return nil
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
		return c.remove(*reason, "the box has no hold named "+args[1]+", so there was nothing to release.", args[0], "holds", args[1])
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

The box stays in use. Its folder names, flags, actors and times remain, and so do backups.
On a terminal it says what would be lost, and asks first.`,
		Example: `  mcstore admin erase sip:engine-4@fire.example --reason "Order 2026/41" --dry-run`,
	}
	reason, dryRun := requiredReasonFlag(cmd), dryRunFlag(cmd)
	yes := cmd.Flags().Bool("yes", false, "do not ask on a terminal")
	return withAdminCall(cmd, func(c adminCall, args []string) error {
		if *dryRun {
			return c.dryRun(http.MethodPost, admin.Reason{Reason: *reason}, args[0], "erasure")
		}
		if terminal := terminalOf(cmd); terminal != nil && !*yes {
			loss, err := c.preview(http.MethodPost, admin.Reason{Reason: *reason}, args[0], "erasure")
			if err == nil {
				err = confirm(cmd, terminal, fmt.Sprintf("In the box of %s, %s\nIt cannot be undone. Erase the box?", args[0], describeLoss(loss)))
			}
			if err != nil {
				return err
			}
		}
		var erasure admin.Erasure
		if err := c.send(http.MethodPost, adminPath(args[0], "erasure"), admin.Reason{Reason: *reason}, &erasure); err != nil {
			return err
		}
		return c.result(erasure, fmt.Sprintf("Erased all content of %s through revision %d.", args[0], erasure.Through))
	})
}
