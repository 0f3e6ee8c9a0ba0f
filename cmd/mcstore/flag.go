package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
)

func newFlagCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "flag OBJECT...",
		Short: "Set or clear flags, such as seen",
		Long: `Set and clear flags on objects, given by id, path or URL, and print the path of each.
The standard flags need no backslash: seen, answered, flagged, deleted, draft and recent.`,
		Example: `  mcstore flag --set seen o65e0d3a1c2b40
  mcstore search --no-flag seen | cut -f1 | xargs mcstore flag --set seen --clear flagged`,
		Args: cobra.MinimumNArgs(1),
	}
	toSet := cmd.Flags().StringArray("set", nil, "`FLAG` to set (repeatable)")
	toClear := cmd.Flags().StringArray("clear", nil, "`FLAG` to clear, after any are set (repeatable)")
	boxCommand(cmd, func(ctx context.Context, box boxUser, args []string) error {
		if len(*toSet)+len(*toClear) == 0 {
			return errors.New("give --set or --clear; `mcstore show` prints an object's flags")
		}
		var objects nms.ObjectReferenceList
		for _, name := range args {
			objects.References = append(objects.References, nms.Reference{ResourceURL: objectNamed(name)})
		}
		var outcomes []client.Result
		for _, update := range []nms.BulkUpdate{
			{Objects: &objects, Operation: nms.AddFlag, Flags: &nms.FlagList{Flags: flagNames(*toSet)}},
			{Objects: &objects, Operation: nms.RemoveFlag, Flags: &nms.FlagList{Flags: flagNames(*toClear)}},
		} {
			if len(update.Flags.Flags) == 0 {
				continue
			}
			results, err := box.UpdateObjects(ctx, update)
			if err != nil {
				return err
			}
			for i := range min(len(outcomes), len(results)) {
				if outcomes[i].Err != nil {
					results[i] = outcomes[i]
				}
			}
			outcomes = results
		}
		return box.printResults(outcomes, args)
	})
	return cmd
}
