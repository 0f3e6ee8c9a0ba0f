package main

import (
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/internal/app"
)

func newRestoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "restore FILE",
		GroupID: operateGroup,
		Short:   "Make a new store from a backup",
		Long: `Check a backup, write it to an empty store and build the read models. The new store may have
either kind of event log and of blob store, so this is also how a site moves between them.
Ids, restart tokens, the public key and checkpoints from before the backup stay valid.

No node starts on a restore that was interrupted. Run the same command again to carry on.`,
		Example: `  mcstore restore --data /var/lib/mcstore --master-key /media/safe/master.key mcstore-2026-03-01.tar
  mcstore restore --dry-run --master-key /media/safe/master.key mcstore-2026-03-01.tar`,
		Args: cobra.ExactArgs(1),
	}
	var config app.StorageConfig
	storageFlags(cmd.Flags(), &config, "")
	cmd.Flags().Lookup("master-key").Usage = "`FILE` of the master key that the store had at the backup (default DIR/master.key)"
	var options app.RestoreOptions
	cmd.Flags().BoolVar(&options.DryRun, "dry-run", false, "only check the backup")
	cmd.Flags().BoolVar(&options.CopyMasterKey, "copy-master-key", true, "copy the key to DIR/master.key; with =false, give every later command --master-key")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		options.Progress = showProgress(cmd)
		summary, err := app.Restore(cmd.Context(), config, file, options)
		if err != nil {
			return err
		}
		contents := contentsOf(summary) + ", as of " + summary.Created.Format(time.RFC3339)
		switch out := cmd.OutOrStdout(); {
		case options.DryRun:
			_, err = fmt.Fprintf(out, "The backup verifies: %s. Nothing was written.\n", contents)
		case options.CopyMasterKey && config.DataDir != "":
			_, err = fmt.Fprintf(out, "Restored %s.\nThe store's master key is %s.\n", contents, app.StorageConfig{DataDir: config.DataDir}.MasterKeyFile())
		default:
			_, err = fmt.Fprintf(out, "Restored %s.\nStart the store with --master-key %s.\n", contents, config.MasterKeyFile())
		}
		return err
	}
	return cmd
}
