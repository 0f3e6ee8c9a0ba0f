package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/projections/audit"
)

func newAuditBoxesCommand() *cobra.Command {
	r := newAuditRequest(&cobra.Command{Use: "boxes [TEXT]", Short: "List the boxes in your scope, or those whose ID has a text", Args: cobra.MaximumNArgs(1)})
	return r.lists(func(ctx context.Context, args []string) error {
		r.query["contains"] = args
		return listAudit(ctx, r, "/boxes", "BOX EVENTS CREATED CHANGED", func(page audit.BoxPage) ([]auditRow, string) {
			return auditRows(page.Boxes, func(b audit.Box) []string {
				return []string{b.ID.String(), fmt.Sprint(b.Revision), auditTime(b.Created), auditTime(b.Changed)}
			}), page.Cursor
		})
	})
}

func newAuditSearchCommand() *cobra.Command {
	r := newAuditRequest(&cobra.Command{
		Use: "search [TEXT]", Short: "Search all the boxes in your scope, newest first",
		Example: `  mcstore audit search gate 4 --group sip:incident-7@fire.example --since 2026-03-01`,
	})
	r.period()
	r.text("sender", "only messages from this `MCDATA_ID`")
	r.text("recipient", "only messages to this `MCDATA_ID`")
	r.text("group", "only messages in the group with this `MCDATA_ID`")
	r.text("conversation", "only messages with this Conversation-`ID`")
	r.texts("box", "only the box of this `MCDATA_ID` (repeatable)")
	r.toggle("emergency", "emergency", "true", "only emergencies, emergency alerts and imminent peril")
	r.toggle("reverse", "order", string(audit.OldestFirst), "oldest first")
	return r.lists(func(ctx context.Context, args []string) error {
		if !r.query.Has("box") {
			noteSearchForID(r.cmd, args)
		}
		r.query.Set("text", strings.Join(args, " "))
		return listAudit(ctx, r, "/search", "BOX "+pastObjectHeadings, func(page audit.ObjectPage) ([]auditRow, string) {
			return auditRows(page.Objects, func(o audit.Object) []string { return append([]string{o.Box.String()}, pastObjectCells(o)...) }), page.Cursor
		})
	})
}

func newAuditAccessCommand() *cobra.Command {
	r := newAuditRequest(&cobra.Command{Use: "access [BOX]", Short: "List who looked at a box, or at any, and who was refused", Args: cobra.MaximumNArgs(1)})
	r.period()
	r.text("actor", "only the requests of this `NAME`")
	r.text("outcome", "only this `OUTCOME`: allowed, refused or disclosed")
	return r.lists(func(ctx context.Context, args []string) error {
		route := "/access"
		if len(args) > 0 {
			route = auditedBox(args[0]) + route
		}
		return listAudit(ctx, r, route, "TIME ACTOR ROLE OUTCOME OPERATION BOX DETAILS", func(page audit.AccessPage) ([]auditRow, string) {
			return auditRows(page.Entries, accessCells), page.Cursor
		})
	})
}

func accessCells(a audit.Access) []string {
	var details []string
	if a.Summary != nil {
		details = append(details, fmt.Sprintf("%d since %s", a.Summary.Count, auditTime(a.Summary.First)))
	}
	for _, name := range slices.Sorted(maps.Keys(a.Query)) {
		if name != "cursor" && name != "limit" {
			details = append(details, fmt.Sprintf("%s=%q", name, a.Query[name]))
		}
	}
	box := a.Box.String()
	if len(a.Boxes) > 0 {
		box = fmt.Sprintf("%d in all", len(a.Boxes))
	}
	return []string{auditTime(a.Time), a.Actor, a.Role, string(a.Outcome), a.Operation, box, strings.Join(details, " ")}
}
