package main

import (
	"cmp"
	"context"
	"slices"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/nms"
)

func newListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list [FOLDER]",
		Short: "List the folders of a box, or the objects in one",
		Long: `With no FOLDER, list every folder with its counts. With a path or an id, list the objects
directly in that folder, newest first; "mcstore search" looks through a whole tree.`,
		Example: `  mcstore list
  mcstore list /Inbox --limit 5
  mcstore list /Inbox --json | jq -r .id`,
		Args: cobra.MaximumNArgs(1),
	}
	limit := objectLimitFlag(cmd.Flags())
	boxCommand(cmd, func(ctx context.Context, box boxUser, args []string) error {
		if len(args) == 0 {
			return box.listFolders(ctx)
		}
		folder, err := box.folderNamed(ctx, args[0])
		if err != nil {
			return err
		}
		return box.listObjects(ctx, nms.SelectionCriteria{SearchScope: &nms.Reference{ResourceURL: folder}, NonRecursiveScope: new(true)}, *limit)
	})
	return cmd
}

func (b boxUser) listFolders(ctx context.Context) error {
	root, err := b.root(ctx)
	if err != nil {
		return err
	}
	refs := []nms.Reference{root}
	for ref, err := range b.Hierarchy(ctx, "") {
		if err != nil {
			return err
		}
		refs = append(refs, ref)
	}
	var folders []nms.Folder
	for _, ref := range refs {
		folder, err := b.Folder(ctx, ref.ResourceURL, "MsgCount", "UnreadMsgCount")
		if err != nil {
			return err
		}
		folder.Path = cmp.Or(folder.Path, ref.Path, new(""))
		folders = append(folders, folder)
	}
	slices.SortFunc(folders, func(a, b nms.Folder) int { return cmp.Compare(*a.Path, *b.Path) })
	t := b.table("FOLDER", "OBJECTS", "UNREAD")
	for _, folder := range folders {
		if err := t.row(folderJSON(folder), cmp.Or(*folder.Path, "/"), folder.Attributes.Get("MsgCount"), folder.Attributes.Get("UnreadMsgCount")); err != nil {
			return err
		}
	}
	return t.flush()
}
