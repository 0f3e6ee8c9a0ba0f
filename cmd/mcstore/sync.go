package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/cmd/mcstore/internal/mirror"
	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

func newSyncCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sync DIR",
		Short: "Keep a copy of a box in a directory",
		Long: `Keep DIR equal to a box, until interrupted: a directory for each folder, and in it one for each
object, with its object.json and its files. Started again, even after a crash, it fetches only what
is new. The flags that pick objects make it a copy of just those.

The copy is one-way. What is deleted in the store goes from DIR, so keep no files of your own there.`,
		Example: `  mcstore sync ./engine-4
  mcstore sync --once --attribute Group-ID=sip:ward-3@fire.example ./ward-3`,
		Args: cobra.ExactArgs(1),
	}
	once := cmd.Flags().Bool("once", false, "compare DIR with the box, bring it up to date and stop")
	followCommand(cmd, "poll, websocket or search", func(ctx context.Context, box boxUser, options *client.SyncOptions, args []string) error {
		// The token may be anyone's, and a mirror of another box would be emptied.
		root, err := box.root(ctx)
		if err != nil {
			return err
		}
		boxURL := root.ResourceURL[:max(strings.LastIndex(root.ResourceURL, "/folders/"), 0)]
		if _, err := os.Stat(args[0]); err != nil && mcdata.LooksLikeURI(args[0]) && args[0] != client.ID(boxURL) {
			return fmt.Errorf("%q is an MCData ID, not a directory: to mirror its box, give --box", args[0])
		}
		local, err := mirror.Open(args[0], client.ID(boxURL), box.payloads())
		if err != nil {
			return err
		}
		defer local.Close()
		replica := &reportingMirror{Mirror: local, output: box.output}
		if !*once {
			cmd.PrintErrln("Synchronising. Press Ctrl-C to stop.")
			return stoppedOr(ctx, box.Sync(ctx, replica, options))
		}
		if err := box.SyncOnce(ctx, replica, options.Filter); err != nil || replica.reported {
			return err
		}
		return replica.report(0, 0)
	})
	return cmd
}

// reportingMirror prints a line for each step that changes the mirror.
type reportingMirror struct {
	*mirror.Mirror
	output   *output
	reported bool
}

func (m *reportingMirror) Apply(ctx context.Context, changes client.Changes) error {
	changed, deleted := len(changes.Folders)+len(changes.Objects), len(changes.DeletedFolders)+len(changes.DeletedObjects)
	if err := m.Mirror.Apply(ctx, changes); err != nil || changed+deleted == 0 {
		return err
	}
	return m.report(changed, deleted)
}

func (m *reportingMirror) report(changed, deleted int) error {
	step := struct {
		Changed int `json:"changed"`
		Deleted int `json:"deleted"`
		Folders int `json:"folders"`
		Objects int `json:"objects"`
	}{Changed: changed, Deleted: deleted}
	step.Folders, step.Objects = m.Counts()
	m.reported = true
	return m.output.result(step, time.Now().Format(time.TimeOnly),
		fmt.Sprintf("new or changed: %d, deleted: %d; now folders: %d, objects: %d", changed, deleted, step.Folders, step.Objects))
}
