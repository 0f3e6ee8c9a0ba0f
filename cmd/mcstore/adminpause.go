package main

import (
	"fmt"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/admin"
)

const adminRemovalsPath = "/admin/v1/removals"

func newAdminRemovalsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "removals", Short: "Say whether removals are paused, and why", Args: cobra.NoArgs,
		Long: "After a restore, and after the clock has jumped, the store removes nothing by itself until an admin resumes removals.",
	}
	return withAdminCall(cmd, func(c adminCall, _ []string) error {
		var removals admin.Removals
		if err := c.send(http.MethodGet, adminRemovalsPath, nil, &removals); err != nil {
			return err
		}
		return c.showRemovals(removals)
	})
}

func newAdminResumeRemovalsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "resume-removals", Short: "Confirm the holds and the clock, so that removals go on", Args: cobra.NoArgs,
		Long: `Confirm that every hold is in place and that the store's clock is right. The next sweep then removes
what has outlived its retention, for good. "mcstore admin removals" shows the clock, and why removals were paused.`,
		Example: `  mcstore admin resume-removals --reason "Holds repeated after the restore of 1 March"`,
	}
	reason := requiredReasonFlag(cmd)
	return withAdminCall(cmd, func(c adminCall, _ []string) error {
		var removals admin.Removals
		if err := c.send(http.MethodPost, adminRemovalsPath+"/resume", admin.Reason{Reason: *reason}, &removals); err != nil {
			return err
		}
		return c.showRemovals(removals)
	})
}

func (c adminCall) showRemovals(removals admin.Removals) error {
	clock := removals.Clock.Format(time.RFC3339)
	if c.json {
		return c.result(removals)
	}
	if !removals.Paused {
		return c.result(removals, "Removals are not paused. The store's clock says "+clock+".")
	}
	for _, pause := range removals.Causes {
		if err := c.result(pause, "Removals are paused: "+pause.Detail+"."); err != nil {
			return err
		}
	}
	return c.result(removals, fmt.Sprintf("The store's clock says %s. If that is right and every hold is in place, run: mcstore admin resume-removals --reason TEXT", clock))
}
