package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/admin"
)

func newAdminBoxesCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "boxes", Short: "List the boxes", Args: cobra.NoArgs}
	prefix := cmd.Flags().String("prefix", "", "only IDs that begin with exactly this `TEXT`")
	text := cmd.Flags().String("text", "", "only IDs that hold this `TEXT`, in any letter case")
	return withAdminCall(cmd, func(c adminCall, _ []string) error {
		rows := c.table("BOX", "OBJECTS", "SIZE", "HOLDS", "CHANGED")
		query := url.Values{"prefix": {*prefix}, "text": {*text}, "limit": {"1000"}}
		for {
			var page admin.BoxList
			if err := c.send(http.MethodGet, adminBoxesPath+"?"+query.Encode(), nil, &page); err != nil {
				return err
			}
			for _, b := range page.Boxes {
				err := rows.row(b, b.BoxID, strconv.FormatInt(b.Usage.Objects, 10), humanize.IBytes(uint64(b.Usage.Bytes)),
					strconv.Itoa(b.Holds), b.Changed.Format(time.RFC3339))
				if err != nil {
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

func newAdminShowCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "show BOX", Short: "Show a box's usage, quota, retention, grants and holds", Args: cobra.ExactArgs(1)}
	return withAdminCall(cmd, func(c adminCall, args []string) error { return c.show(args[0]) })
}

func newAdminCreateCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "create BOX", Short: "Create a box, unless it exists", Args: cobra.ExactArgs(1)}
	return withAdminCall(cmd, func(c adminCall, args []string) error { return c.change(http.MethodPut, nil, args[0]) })
}

func newAdminQuotaCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "quota BOX", Short: "Give a box its own quota", Args: cobra.ExactArgs(1),
		Long:    "Give a box its own quota, in place of the whole of its present one. A box that is over it keeps what it has.",
		Example: "  mcstore admin quota sip:engine-4@fire.example --size 2GiB",
	}
	var quota admin.QuotaRequest
	optionalLimitFlag(cmd.Flags(), &quota.Bytes, "size", sizeUnit, "most payload in the box (default no limit)")
	optionalLimitFlag(cmd.Flags(), &quota.Objects, "objects", countUnit, "most objects in the box (default no limit)")
	byDefault := cmd.Flags().Bool("default", false, "return to the store's default")
	reason := reasonFlag(cmd)
	return withAdminCall(cmd, func(c adminCall, args []string) error {
		if own := cmd.Flags().Changed("size") || cmd.Flags().Changed("objects"); own == *byDefault {
			return errors.New("give --size, --objects or both, or else --default")
		}
		if *byDefault {
			return c.change(http.MethodDelete, admin.Reason{Reason: *reason}, args[0], "quota")
		}
		quota.Reason = *reason
		return c.change(http.MethodPut, quota, args[0], "quota")
	})
}

func (c adminCall) show(box string) error {
	var s admin.Summary
	if err := c.send(http.MethodGet, adminPath(box), nil, &s); err != nil {
		return err
	}
	return c.printSummary(s)
}

func (c adminCall) printSummary(s admin.Summary) error {
	if c.json {
		return c.result(s)
	}
	lines := [][2]string{
		{"Box", s.BoxID},
		{"Changed", fmt.Sprintf("%s, revision %d", s.Changed.Format(time.RFC3339), s.Revision)},
		{"Usage", describeUsage(s.Usage) + " in " + english.Plural(s.Folders, "folder", "")},
		{"Quota", describeQuota(s.Quota)},
		{"Retention", describeRetention(s.Retention)},
	}
	if s.RemovedThrough > 0 {
		lines = append(lines, [2]string{"Removed", fmt.Sprintf("all content through revision %d", s.RemovedThrough)})
	}
	for _, hold := range s.Holds {
		lines = append(lines, [2]string{"Hold", hold.Name + ": " + hold.Reason})
	}
	for _, grant := range s.Grants {
		lines = append(lines, [2]string{"Grant", describeGrant(grant)})
	}
	for _, line := range lines {
		if err := c.result(nil, fmt.Sprintf("%-9s", line[0]), line[1]); err != nil {
			return err
		}
	}
	return nil
}

func describeQuota(q admin.QuotaState) string {
	var bounds []string
	if q.Objects > 0 {
		bounds = append(bounds, english.Plural(int(q.Objects), "object", ""))
	}
	if q.Bytes > 0 {
		bounds = append(bounds, humanize.IBytes(uint64(q.Bytes)))
	}
	if len(bounds) == 0 {
		return markDefault("none", q.Default)
	}
	return markDefault(english.WordSeries(bounds, "and"), q.Default)
}

func describeRetention(r admin.RetentionState) string {
	if r.Days == 0 {
		return markDefault("for ever", r.Default)
	}
	return markDefault(english.Plural(r.Days, "day", ""), r.Default)
}

func markDefault(setting string, byDefault bool) string {
	if byDefault {
		return setting + " (the default)"
	}
	return setting
}
