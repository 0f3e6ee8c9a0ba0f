package main

import (
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/internal/app"
)

const afterRestore = `
Decisions that were made after that copy are lost. Start the store, and repeat them in this order:
  1. Holds that were placed, and retention that was lengthened: without them, evidence would be removed.
  2. Grants that were revoked or narrowed: those users can read the boxes again.
  3. Erasures: the erased content is back.
  4. The rest: released holds, new grants, quotas, profiles and users' storage choices.
Nothing is removed by retention or by gc until an admin then runs:
  mcstore admin resume-removals --reason TEXT
`

func newRestoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "restore FILE",
		GroupID: operateGroup,
		Short:   "Make a new store from a backup",
		Long: `Check a backup, write it to an empty store and build the read models. The new store may have
either kind of event log and of blob store, so this is also how a site moves between them.
Ids, restart tokens, the public key and checkpoints from before the backup stay valid.

Later holds are not in the backup, so the new store removes nothing until an admin says so.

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
			_, err = fmt.Fprintf(out, "Restored %s.\nThe store's master key is %s.\n%s", contents, app.StorageConfig{DataDir: config.DataDir}.MasterKeyFile(), afterRestore)
		default:
			_, err = fmt.Fprintf(out, "Restored %s.\nStart the store with --master-key %s.\n%s", contents, config.MasterKeyFile(), afterRestore)
		}
		return err
	}
	return cmd
}
