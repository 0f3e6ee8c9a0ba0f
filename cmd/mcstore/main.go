// Command mcstore is the MCData message store, and the tools to run and use it.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal drains; a second one ends the process at once.
	context.AfterFunc(ctx, stop)
	var cmd *cobra.Command
	err := checkFlags(os.Args[1:])
	if err == nil {
		cmd, err = newRootCommand().ExecuteContextC(ctx)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "mcstore:", printableLines(errorText(cmd, err)))
		os.Exit(1)
	}
}

// The headings of the help.
const (
	runGroup     = "run"
	operateGroup = "operate"
)

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "mcstore",
		Short: "A message store for mission-critical data (3GPP MCData)",
		Long: `mcstore is a message store for mission-critical data (3GPP TS 24.282 clause 21).

Every flag is also a variable: --public-url is MCSTORE_PUBLIC_URL. A flag outranks
its variable, and the values of a repeatable one are separated by white space or commas.`,
		Version:           version(),
		SilenceUsage:      true,
		SilenceErrors:     true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return flagsFromEnvironment(cmd.Flags()) },
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	root.AddGroup(&cobra.Group{ID: runGroup, Title: "Run the store:"})
	root.AddCommand(newServeCommand(), newDevCommand(), newNotificationServerCommand(), newTokenCommand())

	addBoxCommands(root)

	root.AddGroup(&cobra.Group{ID: operateGroup, Title: "Look after its data:"})
	root.AddCommand(newAdminCommand(), newAuditCommand(), newRebuildCommand(), newVerifyCommand(), newBackupCommand(), newRestoreCommand(), newGCCommand(), newRotateKeyCommand())
	root.AddCommand(newProfileCommand(), newStorageControlCommand())

	root.AddCommand(newVersionCommand())
	checkArguments(root)
	return root
}
