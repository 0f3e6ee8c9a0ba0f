package main

import (
	"fmt"

	"github.com/spf13/pflag"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/internal/app"
)

func retentionFlags(flags *pflag.FlagSet, c *app.Config) (finish func() error) {
	optionalLimitFlag(flags, &c.Limits.Retention, "retention-days", countUnit, "days after which content is removed for good from a box that has no retention of its own (default never)")
	limitFlag(flags, &c.Retention.SweepInterval, "retention-interval", commands.DefaultSweepInterval, durationUnit, "time between sweeps for content that has outlived its retention")
	limitFlag(flags, &c.Retention.CollectInterval, "gc-interval", app.DefaultCollectInterval, durationUnit, "time between looks for files that a refused or broken deposit left")
	return func() error {
		if err := c.Limits.Retention.Check(); err != nil {
			return fmt.Errorf("--retention-days: %w", err)
		}
		return nil
	}
}
