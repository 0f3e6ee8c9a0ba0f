package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/eventlog"
)

func newRebuildCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "rebuild",
		GroupID: operateGroup,
		Short:   "Derive the read models again from the event log",
		Long: `Drop the read models and derive them again from the event log. Stop every node first.

The log, the blobs and the keys are only read, so ids, cursors and restart tokens stay valid.
If a rebuild is interrupted, --resume carries on, and so does the next start of a node.`,
		Example: `  mcstore rebuild --data /var/lib/mcstore`,
		Args:    cobra.NoArgs,
	}
	var config app.StorageConfig
	storageFlags(cmd.Flags(), &config, "")
	resume := cmd.Flags().Bool("resume", false, "carry on an interrupted rebuild instead of starting again")
	acceptOlder := cmd.Flags().Bool("accept-older-copy", false, "go on with a log or blob store that has lost its newest changes, and pause removals")

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		storage, err := app.OpenStorage(cmd.Context(), config, app.OpenDamaged)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, storage.Close()) }()
		switch {
		case *acceptOlder:
			accepted, err := storage.AcceptOlderCopy(cmd.Context())
			if err != nil {
				return err
			}
			if accepted {
				_, _ = fmt.Fprint(cmd.OutOrStdout(), "Accepted the older copy.\n"+afterRestore+"\n") // the last line reports a broken output
			}
		case storage.Damage != nil:
			return storage.Damage
		}
		started := time.Now()
		err = storage.Rebuild(cmd.Context(), *resume, func(name string, done, total eventlog.Position) {
			cmd.PrintErrf("%s: %.0f%%\n", name, 100*float64(done)/float64(total))
		})
		if err == nil {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Rebuilt the read models in %s.\n", time.Since(started).Round(time.Millisecond))
		}
		return err
	}
	return cmd
}
