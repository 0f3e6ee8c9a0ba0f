package main

import (
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/storage/vault"
)

func newGCCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "gc",
		GroupID: operateGroup,
		Short:   "Delete stored files that no box uses",
		Long: `Look at every file in the blob store, and delete those that no box uses and no deposit is storing.
Nodes may be serving. Give the same storage flags as they have.

Nodes collect what their own refused or broken deposits leave. This command also finds what they
cannot know of, such as files that are newer than a restored database. It refuses while removals
are paused.`,
		Example: `  mcstore gc --data /var/lib/mcstore --dry-run`,
		Args:    cobra.NoArgs,
	}
	var config app.StorageConfig
	storageFlags(cmd.Flags(), &config, "")
	dryRun := cmd.Flags().Bool("dry-run", false, "list the files, and delete none")

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		storage, err := app.OpenStorage(cmd.Context(), config, app.OpenExisting)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, storage.Close()) }()
		var files int
		var size uint64
		err = storage.CollectGarbage(cmd.Context(), *dryRun, func(name string, done, total eventlog.Position) {
			cmd.PrintErrf("waiting for the read model %s: %d of %d\n", name, done, total)
		}, func(payload vault.Info) {
			files, size = files+1, size+uint64(payload.Size)
			_, _ = fmt.Fprintf(cmd.OutOrStdout(), "%s\t%d\n", payload.Name, payload.Size) // the last line reports a broken output
		})
		if err != nil {
			return err
		}
		verb := "Deleted"
		if *dryRun {
			verb = "Dry run: would delete"
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s %s (%s).\n", verb, english.Plural(files, "unused file", ""), humanize.IBytes(size))
		return err
	}
	return cmd
}
