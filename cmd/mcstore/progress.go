package main

import (
	"time"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/eventlog"
)

// showProgress keeps quiet about work that is soon done.
func showProgress(cmd *cobra.Command) app.Progress {
	const interval = 2 * time.Second
	shown := time.Now()
	return func(stage string, done, total eventlog.Position) {
		if time.Since(shown) >= interval {
			shown = time.Now()
			cmd.PrintErrf("%s: %.0f%%\n", stage, 100*float64(done)/float64(total))
		}
	}
}
