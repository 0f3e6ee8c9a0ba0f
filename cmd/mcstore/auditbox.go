package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/projections/audit"
)

func newAuditTimelineCommand() *cobra.Command {
	r := newAuditRequest(&cobra.Command{Use: "timeline BOX", Short: "List a box's events, oldest first", Args: cobra.ExactArgs(1)})
	r.period()
	r.texts("type", "only events of these `TYPES`, with commas between, such as ObjectsDeleted (repeatable)")
	r.text("actor", "only what this `NAME` did")
	r.text("object", "only events that touch the object with this `ID`")
	r.text("conversation", "only events that touch the conversation of this `NAME`")
	r.toggle("reverse", "order", string(audit.NewestFirst), "newest first")
	return r.lists(func(ctx context.Context, args []string) error {
		return listAudit(ctx, r, auditedBox(args[0])+"/timeline", "REVISION TIME TYPE ACTOR DATA", func(page audit.Timeline) ([]auditRow, string) {
			return auditRows(page.Events, func(e audit.Event) []string {
				return []string{strconv.FormatUint(e.Revision, 10), auditTime(e.Time), e.Type, e.Actor, shortened(string(e.Data))}
			}), page.Cursor
		})
	})
}

func newAuditStateCommand() *cobra.Command {
	r := newAuditRequest(&cobra.Command{Use: "state BOX", Short: "List a box's objects or folders as they were", Args: cobra.ExactArgs(1)})
	r.at()
	r.text("folder", "only the objects directly in the folder with this `ID`")
	r.toggle("as-seen", "asSeen", "true", "leave out the objects that were deleted by then")
	r.toggle("folders", "counts", "true", "list the folders, with their counts, instead of the objects")
	return r.lists(func(ctx context.Context, args []string) error {
		route := auditedBox(args[0]) + "/state"
		if r.query.Has("counts") {
			return listAudit(ctx, r, route, "ID PATH STATE OBJECTS UNREAD DELETED", func(page audit.State) ([]auditRow, string) {
				return auditRows(page.Folders, func(f audit.Folder) []string {
					counts := cmp.Or(f.Counts, &audit.Counts{})
					return []string{f.ID.String(), f.Path, deletedMark(f.Deleted), fmt.Sprint(counts.Objects), fmt.Sprint(counts.Unread), fmt.Sprint(counts.Deleted)}
				}), ""
			})
		}
		paths := map[domain.FolderID]string{}
		return listAudit(ctx, r, route, "FOLDER FLAGS "+pastObjectHeadings, func(page audit.State) ([]auditRow, string) {
			for _, f := range page.Folders {
				paths[f.ID] = f.Path
			}
			return auditRows(page.Objects, func(o audit.Object) []string {
				return append([]string{paths[o.Folder], strings.Join(o.Flags, " ")}, pastObjectCells(o)...)
			}), page.Cursor
		})
	})
}

func newAuditDifferenceCommand() *cobra.Command {
	r := newAuditRequest(&cobra.Command{Use: "difference BOX --from MOMENT", Aliases: []string{"diff"}, Short: "Compare a box at two moments", Args: cobra.ExactArgs(1)})
	r.moment("from", "from", "the earlier `MOMENT`: a revision, an RFC 3339 time, a local date or an age")
	r.moment("to", "to", "the later `MOMENT` (default now)")
	return r.lists(func(ctx context.Context, args []string) error {
		if !r.query.Has("from") {
			return errors.New("--from is required: give a revision or a time")
		}
		return listAudit(ctx, r, auditedBox(args[0])+"/difference", "CHANGE ID BEFORE AFTER CONTENT", func(page audit.Difference) ([]auditRow, string) {
			return slices.Concat(auditRows(page.Folders, folderDifferenceCells), auditRows(page.Objects, objectDifferenceCells)), page.Cursor
		})
	})
}

func folderDifferenceCells(d audit.FolderDifference) []string {
	return []string{string(d.Change), d.After.ID.String(), cmp.Or(d.Before, &audit.Folder{}).Path, d.After.Path, ""}
}

func objectDifferenceCells(d audit.ObjectDifference) []string {
	place := func(folder domain.FolderID, flags []string) string {
		return strings.Join(append([]string{folder.String()}, flags...), " ")
	}
	var before string
	if d.Before != nil {
		before = place(d.Before.Folder, d.Before.Flags)
	}
	return []string{string(d.Change), d.After.ID.String(), before, place(d.After.Folder, d.After.Flags), gist(d.After.Message)}
}

func newAuditConversationsCommand() *cobra.Command {
	r := newAuditRequest(&cobra.Command{Use: "conversations BOX", Short: "List a box's conversations, latest first", Args: cobra.ExactArgs(1)})
	r.at()
	return r.lists(func(ctx context.Context, args []string) error {
		return listAudit(ctx, r, auditedBox(args[0])+"/conversations", "CONVERSATION MESSAGES MARKS LATEST CONTENT", func(page audit.ConversationPage) ([]auditRow, string) {
			return auditRows(page.Conversations, func(c audit.Conversation) []string {
				return []string{c.Name, fmt.Sprint(c.Messages), emergencyMark(c.Emergency), auditTime(c.Latest.Stored), gist(c.Latest.Message)}
			}), page.Cursor
		})
	})
}

func newAuditThreadCommand() *cobra.Command {
	r := newAuditRequest(&cobra.Command{Use: "thread BOX CONVERSATION", Short: "Read a conversation, oldest first", Args: cobra.ExactArgs(2)})
	r.at()
	return r.lists(func(ctx context.Context, args []string) error {
		r.query.Set("conversation", args[1])
		return listAudit(ctx, r, auditedBox(args[0])+"/thread", pastObjectHeadings, func(page audit.ObjectPage) ([]auditRow, string) {
			return auditRows(page.Objects, pastObjectCells), page.Cursor
		})
	})
}

func newAuditPayloadCommand() *cobra.Command {
	r := newAuditRequest(&cobra.Command{
		Use: "payload BOX OBJECT", Short: "Write an object's payload, byte for byte, to a file or a pipe", Args: cobra.ExactArgs(2),
		Example: "  mcstore audit payload sip:engine-4@fire.example o65e0d3a1c2b40 --part 2 > gate.png",
	})
	r.at()
	part := r.cmd.Flags().String("part", "", "only the part with this `NUMBER`, from 1")
	return r.runs(func(ctx context.Context, args []string) error {
		if isTerminal(r.cmd.OutOrStdout()) {
			return errors.New("a payload could upset a terminal: redirect it to a file")
		}
		resource := "/payload"
		if *part != "" {
			resource = "/payloadParts/" + url.PathEscape(*part)
		}
		response, err := r.get(ctx, auditedBox(args[0])+"/objects/"+url.PathEscape(objectNamed(args[1]))+resource)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		_, err = io.Copy(r.cmd.OutOrStdout(), response.Body)
		return err
	})
}

const pastObjectHeadings = "ID STORED FROM MARKS CONTENT"

func pastObjectCells(o audit.Object) []string {
	m := cmp.Or(o.Message, &audit.Message{})
	return []string{o.ID.String(), auditTime(o.Stored), m.From, strings.TrimSpace(emergencyMark(m.Emergency) + " " + deletedMark(o.Deleted)), gist(o.Message)}
}

func gist(m *audit.Message) string {
	if m == nil {
		return "(removed)"
	}
	var part audit.Part
	if len(m.Parts) > 0 {
		part = m.Parts[len(m.Parts)-1]
	}
	return shortened(cmp.Or(m.Text, m.Attributes.First("Subject"), part.FileName, part.ContentType))
}

func deletedMark(deleted bool) string {
	if deleted {
		return "deleted"
	}
	return ""
}

func emergencyMark(emergency bool) string {
	if emergency {
		return "EMERGENCY"
	}
	return ""
}
