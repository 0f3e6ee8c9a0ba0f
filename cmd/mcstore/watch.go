package main

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
)

func newWatchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Print the changes to a box as they happen",
		Long: `Print a line for each change to a box, until interrupted. A new item counts as changed.
After a lost connection it catches up, and misses nothing.

With --json each line is an NMS event. The last event of a batch has a restartToken
too, from which --restart-token carries on in a later run.`,
		Example: `  mcstore watch
  mcstore watch --by websocket --attribute Emergency=true --json`,
		Args: cobra.NoArgs,
	}
	token := cmd.Flags().String("restart-token", "", "first print the changes after this `TOKEN` (default start from now)")
	followCommand(cmd, "poll or websocket", func(ctx context.Context, box boxUser, options *client.SyncOptions, _ []string) error {
		options.Attributes = []string{"From", "Subject", "TextContent", "File-Name"}
		begun := false
		for list, err := range box.Watch(ctx, *token, options) {
			if err != nil {
				return stoppedOr(ctx, err)
			}
			if !begun {
				begun = true
				cmd.PrintErrln("Watching. Press Ctrl-C to stop.")
			}
			if err := box.printEvents(list); err != nil {
				return err
			}
		}
		return nil
	})
	return cmd
}

func (b boxUser) printEvents(list nms.EventList) error {
	for i, event := range list.Events {
		line := struct {
			nms.Event
			RestartToken string `json:"restartToken,omitempty"`
		}{Event: event}
		if i == len(list.Events)-1 {
			line.RestartToken = list.RestartToken
		}
		if err := b.result(line, append([]string{time.Now().Format(time.TimeOnly)}, eventCells(event)...)...); err != nil {
			return err
		}
	}
	return nil
}

func eventCells(e nms.Event) []string {
	switch {
	case e.ChangedObject != nil:
		attributes := cmp.Or(e.ChangedObject.Attributes, &nms.AttributeList{})
		details := []string{strings.Join(e.ChangedObject.Flags.Flags, " "), attributes.Get("From"), shortened(headline(*attributes))}
		return []string{"changed object", client.ID(e.ChangedObject.ResourceURL), strings.TrimSpace(strings.Join(details, "  "))}
	case e.ChangedFolder != nil:
		return []string{"changed folder", client.ID(e.ChangedFolder.ResourceURL), e.ChangedFolder.Name}
	case e.DeletedObject != nil:
		return []string{"deleted object", client.ID(e.DeletedObject.ResourceURL)}
	case e.DeletedFolder != nil:
		return []string{"deleted folder", client.ID(e.DeletedFolder.ResourceURL)}
	case e.ExpiredObject != nil:
		return []string{"expired object", client.ID(e.ExpiredObject.ResourceURL)}
	case e.ExpiredFolder != nil:
		return []string{"expired folder", client.ID(e.ExpiredFolder.ResourceURL)}
	case e.ResetBox != nil:
		return []string{"reset: the store cannot say what was missed"}
	}
	return []string{"an event of an unknown kind"}
}
