package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/storage/backup"
)

func newBackupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "backup FILE",
		GroupID: operateGroup,
		Short:   "Copy the whole store into one encrypted file",
		Long: `Copy the event log, the payloads and the wrapped keys into one signed and encrypted file.
Nodes may go on serving. The file appears only once it is whole and on disk.

The master key is never in it, and nothing can be restored without that key: keep a copy apart.`,
		Example: `  mcstore backup --data /var/lib/mcstore /backups/mcstore-2026-03-01.tar`,
		Args:    cobra.ExactArgs(1),
	}
	var config app.StorageConfig
	storageFlags(cmd.Flags(), &config, "")
	overwrite := overwriteFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		storage, err := app.OpenStorage(cmd.Context(), config, app.OpenDamaged)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, storage.Close()) }()
		var summary backup.Summary
		var damage backup.Damage
		err = writeWhole(args[0], *overwrite, func(file io.Writer) (err error) {
			summary, damage, err = storage.Backup(cmd.Context(), file, showProgress(cmd))
			return err
		})
		if err != nil {
			return fmt.Errorf("no backup was made: %w", err)
		}
		file, err := os.Stat(args[0])
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s: %s, %s.\nTo restore it you need the master key, %s, which is not in it.\n",
			args[0], contentsOf(summary), humanize.IBytes(uint64(file.Size())), config.MasterKeyFile())
		if damage.Events > 0 {
			return fmt.Errorf("the backup has all that is left, but the store has lost the content of %s; run `mcstore verify`. The first: %s",
				english.Plural(damage.Events, "event", ""), printable(damage.First.Error()))
		}
		if storage.Damage != nil {
			return fmt.Errorf("the backup has all that is left, but %w", storage.Damage)
		}
		return err
	}
	return cmd
}

func contentsOf(s backup.Summary) string {
	return english.Plural(int(s.Events), "event", "") + " and " + english.Plural(int(s.Payloads), "large payload", "")
}
