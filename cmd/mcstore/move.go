package main

import (
	"context"
	"errors"
	"fmt"
	"path"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
)

func newMoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "move ITEM... FOLDER",
		Short: "Move objects and folders into a folder",
		Long:  `Move objects and folders, given by id, path or URL, into FOLDER, and print their new paths.`,
		Example: `  mcstore move o65e0d3a1c2b40 /Incidents/4711
  mcstore move --create /Incidents/4711 /Archive/2026`,
		Args: cobra.MinimumNArgs(2),
	}
	create := cmd.Flags().Bool("create", false, "create FOLDER, and those above it, if they are missing")
	boxCommand(cmd, func(ctx context.Context, box boxUser, args []string) error {
		last := len(args) - 1
		items, names, err := box.itemsNamed(ctx, args[:last])
		if err != nil {
			return err
		}
		target, err := box.folderNamed(ctx, args[last])
		if *create && errors.Is(err, client.ErrNotFound) {
			if _, err := box.Flags(ctx, objectNamed(args[last])); err == nil {
				return fmt.Errorf("%q is an object, so nothing was moved: name the FOLDER last", args[last])
			}
			target, err = box.createFolders(ctx, folderPath(args[last]))
		}
		if err != nil {
			return err
		}
		results, err := box.Move(ctx, items, target)
		if err != nil {
			return err
		}
		return box.printResults(results, names)
	})
	return cmd
}

func (b boxUser) createFolders(ctx context.Context, at string) (string, error) {
	ref, err := b.FolderAt(ctx, at)
	if at == "/" || !errors.Is(err, client.ErrNotFound) {
		return ref.ResourceURL, err
	}
	above, name := path.Split(at)
	parent, err := b.createFolders(ctx, folderPath(above))
	if err != nil {
		return "", err
	}
	ref, err = b.CreateFolder(ctx, nms.Folder{ParentFolder: parent, Name: &name})
	return ref.ResourceURL, err
}
