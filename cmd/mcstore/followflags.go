package main

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/client"
)

const defaultFollowInterval = 30 * time.Second

// following is the flags that watch and sync share.
type following struct {
	cmd      *cobra.Command
	filter   *filter
	method   string
	interval time.Duration
}

// followCommand is boxCommand for a command that runs until it is interrupted.
func followCommand(cmd *cobra.Command, methods string, run func(ctx context.Context, box boxUser, options *client.SyncOptions, args []string) error) {
	f := &following{cmd: cmd, filter: filterFlags(cmd.Flags())}
	cmd.Flags().StringVar(&f.method, "by", string(client.ByLongPoll), "`METHOD` of learning of changes: "+methods)
	limitFlag(cmd.Flags(), &f.interval, "check-interval", defaultFollowInterval, durationUnit, "time between checks for changes that no notification told of")
	conn := boxCommand(cmd, func(ctx context.Context, box boxUser, args []string) error {
		criteria, err := f.filter.criteria(nil)
		if err != nil {
			return err
		}
		options := &client.SyncOptions{Method: client.Method(strings.ToLower(f.method)), Filter: criteria, Interval: f.interval, Retrying: f.retrying}
		return run(ctx, box, options, args)
	})
	cmd.Flags().StringVar(&conn.config.NotificationURL, "notification-url", "", "`URL` of the notification server (default --url)")
}

// stoppedOr makes an interruption the ordinary end of a command.
func stoppedOr(ctx context.Context, err error) error {
	if errors.Is(err, context.Cause(ctx)) {
		return nil
	}
	return err
}

func (f *following) retrying(err error, pause time.Duration) {
	f.cmd.PrintErrf("mcstore: %s; trying again in %s\n", printable(err.Error()), pause.Round(100*time.Millisecond))
}
