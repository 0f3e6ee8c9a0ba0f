package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
)

func newDeleteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "delete ITEM...",
		Short: "Delete objects and folders",
		Long: `Delete objects and folders, given by id, path or URL, and print each one. They go from the box
and from its devices; auditors see them until retention or an erasure order removes them.`,
		Example: `  mcstore delete o65e0d3a1c2b40
  mcstore delete --recursive /Drafts`,
		Args: cobra.MinimumNArgs(1),
	}
	recursive := cmd.Flags().Bool("recursive", false, "allow folders, which go with all that is in them")
	boxCommand(cmd, func(ctx context.Context, box boxUser, args []string) error {
		items, names, err := box.itemsNamed(ctx, args)
		if err != nil {
			return err
		}
		folders := items.Folders.References
		if len(folders) > 0 && !*recursive {
			return fmt.Errorf("%q is a folder: add --recursive to delete it with all that is in it", names[0])
		}
		var objects []client.Result
		if len(items.Objects.References) > 0 { // first, because they may be in the folders
			if objects, err = box.DeleteObjects(ctx, nms.BulkDelete{Objects: &items.Objects}); err != nil {
				return err
			}
		}
		results := make([]client.Result, len(folders))
		for i, folder := range folders {
			results[i].Reference = nms.Reference{ResourceURL: folder.ResourceURL, Path: &names[i]}
			if err := box.DeleteFolder(ctx, folder.ResourceURL); !errors.Is(err, client.ErrNotFound) { // gone with an earlier one
				results[i].Err = err
			}
		}
		return box.printResults(append(results, objects...), names)
	})
	return cmd
}
