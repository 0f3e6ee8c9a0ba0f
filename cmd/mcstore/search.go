package main

import (
	"context"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/nms"
)

func newSearchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "search [WORD...]",
		Short: "Find objects by their words, attributes, flags or dates",
		Long: `List the objects, newest first, that have every WORD in their attributes or their text,
and that pass the tests which the flags give. With neither, list every object.`,
		Example: `  mcstore search hydrant
  mcstore search --no-flag seen --since 2h
  mcstore search --attribute From=sip:control@fire.example --folder /Incidents --json`,
	}
	tests := filterFlags(cmd.Flags())
	folder := cmd.Flags().String("folder", "", "look only in and below the folder with this `PATH` or id")
	limit := objectLimitFlag(cmd.Flags())
	boxCommand(cmd, func(ctx context.Context, box boxUser, words []string) error {
		if !cmd.Flags().Changed("box") {
			noteSearchForID(cmd, words)
		}
		criteria, err := tests.criteria(words)
		if err != nil {
			return err
		}
		selection := nms.SelectionCriteria{SearchCriteria: criteria}
		if *folder != "" {
			scope, err := box.folderNamed(ctx, *folder)
			if err != nil {
				return err
			}
			selection.SearchScope = &nms.Reference{ResourceURL: scope}
		}
		return box.listObjects(ctx, selection, *limit)
	})
	return cmd
}
