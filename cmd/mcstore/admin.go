package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/internal/auth/tokens"
)

const adminBoxesPath = "/admin/v1/boxes"

func newAdminCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "admin",
		GroupID: operateGroup,
		Short:   "Manage boxes: grants, quotas, holds, retention, erasure",
		Long: `Manage the boxes of a running store, with an admin's token. No command here shows content.

Each change is an event with your name and its --reason. A reason is kept in clear for ever,
so put no message content in it.`,
		Example: `  export MCSTORE_TOKEN=$(mcstore token --role admin sip:records@fire.example)
  mcstore admin boxes --text engine
  mcstore admin hold sip:engine-4@fire.example case-118 --reason "Inquest"`,
	}
	cmd.AddCommand(
		newAdminBoxesCommand(), newAdminShowCommand(), newAdminCreateCommand(), newAdminQuotaCommand(),
		newAdminGrantCommand(), newAdminRevokeCommand(), newAdminDeletedCommand(), newAdminRestoreCommand(),
		newAdminHoldCommand(), newAdminReleaseCommand(), newAdminRetentionCommand(), newAdminEraseCommand(),
		newAdminRemovalsCommand(), newAdminResumeRemovalsCommand(),
	)
	return cmd
}

// adminCall is one run of an admin subcommand.
type adminCall struct {
	*output
	ctx    context.Context
	client *client.Client
}

// withAdminCall completes a subcommand whose own flags have been added.
func withAdminCall(cmd *cobra.Command, run func(call adminCall, args []string) error) *cobra.Command {
	out := outputFlags(cmd)
	store := connectionFlags(cmd.Flags(), tokens.Admin)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		connected, err := store.open()
		if err != nil {
			return err
		}
		return run(adminCall{out, cmd.Context(), connected}, args)
	}
	return cmd
}

func reasonFlag(cmd *cobra.Command) *string {
	return cmd.Flags().String("reason", "", "why, for the record")
}

func requiredReasonFlag(cmd *cobra.Command) *string {
	reason := cmd.Flags().String("reason", "", "why, for the record (required)")
	_ = cmd.MarkFlagRequired("reason") // fails only for a flag that does not exist
	return reason
}

func dryRunFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("dry-run", false, "change nothing, and say what would be removed for good")
}

// adminPath is that of a box, or of something below it.
func adminPath(segments ...string) string {
	path := adminBoxesPath
	for _, segment := range segments {
		if segment = url.PathEscape(segment); strings.Trim(segment, ".") == "" {
			segment = strings.Repeat("%2E", len(segment)) // or it would step out of the box's path
		}
		path += "/" + segment
	}
	return path
}

// send makes a request with a JSON body unless that is nil, and decodes the answer into result unless that is nil.
func (c adminCall) send(method, target string, body, result any) error {
	var content io.Reader
	if body != nil {
		data, err := json.Marshal(body)
		if err != nil {
			return err
		}
		content = bytes.NewReader(data)
	}
	request, err := http.NewRequestWithContext(c.ctx, method, target, content)
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := c.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if result == nil {
		return nil
	}
	return readAnswer(response, result)
}

// change sends a change of a box's settings, and shows them as they then are.
func (c adminCall) change(method string, body any, box string, below ...string) error {
	if err := c.send(method, adminPath(append([]string{box}, below...)...), body, nil); err != nil {
		return err
	}
	return c.show(box)
}

func (c adminCall) dryRun(method string, body any, segments ...string) error {
	loss, err := c.preview(method, body, segments...)
	if err != nil {
		return err
	}
	return c.result(loss, "Dry run: "+describeLoss(loss))
}

func (c adminCall) preview(method string, body any, segments ...string) (loss admin.DryRun, err error) {
	err = c.send(method, adminPath(segments...)+"?dryRun=true", body, &loss)
	return loss, err
}

func describeLoss(loss admin.DryRun) string {
	if loss.Through == 0 {
		return "nothing would be removed now."
	}
	return fmt.Sprintf("this would remove, for good, all content through revision %d: %s that users see, and %s that they deleted.",
		loss.Through, describeUsage(loss.Present), describeUsage(loss.Deleted))
}

// remove ends a grant or a hold. Ending none succeeds, so that a script can run twice, but may be a slip and is noted.
func (c adminCall) remove(reason, note, box string, below ...string) error {
	var before, after admin.Summary
	if err := c.send(http.MethodGet, adminPath(box), nil, &before); err != nil {
		return err
	}
	if err := c.send(http.MethodDelete, adminPath(append([]string{box}, below...)...), admin.Reason{Reason: reason}, nil); err != nil {
		return err
	}
	if err := c.send(http.MethodGet, adminPath(box), nil, &after); err != nil {
		return err
	}
	if slices.Equal(before.Grants, after.Grants) && slices.Equal(before.Holds, after.Holds) {
		c.cmd.PrintErrln("Note:", printable(note))
	}
	return c.printSummary(after)
}

func describeUsage(u admin.Usage) string {
	return fmt.Sprintf("%s (%s)", english.Plural(int(u.Objects), "object", ""), humanize.IBytes(uint64(u.Bytes)))
}
