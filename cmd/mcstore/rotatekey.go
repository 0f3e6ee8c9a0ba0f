package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/internal/app"
)

func newRotateKeyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "rotate-key NEW_KEY_FILE",
		GroupID: operateGroup,
		Short:   "Move the store to a new master key",
		Long: `Move the store to the master key in NEW_KEY_FILE, which is made if it does not exist.

It is one atomic write, and running nodes go on serving. From then on a node starts only with the
new key. The old key's file is left alone: earlier backups still need it.
If the command is interrupted, run it again.`,
		Example: `  mcstore rotate-key --data /var/lib/mcstore /etc/mcstore/master-2027.key`,
		Args:    cobra.ExactArgs(1),
	}
	var config app.StorageConfig
	storageFlags(cmd.Flags(), &config, "")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := app.RotateMasterKey(cmd.Context(), config, args[0]); err != nil {
			return err
		}
		_, err := fmt.Fprintf(cmd.OutOrStdout(), `The store now opens only with the key in %s. Keep a copy of it apart from the backups.
Before a node next starts, give it that file with --master-key, or put it in place of %s.
Keep the old key for as long as you keep backups made before now.
`, args[0], config.MasterKeyFile())
		return err
	}
	return cmd
}
