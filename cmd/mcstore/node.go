package main

import (
	"context"
	"errors"
	"log/slog"

	"github.com/spf13/pflag"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/network/contentserver"
)

// node is what `serve` and `dev` share: the settings of a node, and running one.
type node struct {
	config    app.Config
	start     func(context.Context, app.Config) (*app.App, error)
	finishers []func() error
}

// nodeDefaults are the defaults in which `serve` and `dev` differ.
type nodeDefaults struct {
	dataDir, listen, logFormat string
	publicMetrics              bool
}

func newNode(flags *pflag.FlagSet, defaults nodeDefaults) *node {
	n := &node{start: app.Start}
	c := &n.config
	c.Version = version()
	flags.SortFlags = false

	storageFlags(flags, &c.Storage, defaults.dataDir)
	httpFlags(flags, &c.HTTP, defaults.listen)
	n.finish(tokenFlags(flags, &c.Tokens))

	n.finish(contentServerFlags(flags, &c.ContentServers))
	limitFlag(flags, &c.ContentServers.Timeout, "fetch-timeout", contentserver.DefaultTimeout, durationUnit, "longest time to fetch one file")
	limitFlag(flags, &c.ContentServers.StallTimeout, "fetch-stall-timeout", contentserver.DefaultStallTimeout, durationUnit, "longest silence of a content server")

	n.finish(sipFlags(flags, &c.SIP))
	n.finish(subscriptionFlags(flags, &c.Subscriptions))
	channelFlags(flags, &c.Channels)

	limitFlags(flags, c)
	n.finish(retentionFlags(flags, c))
	n.finish(operationsFlags(flags, &c.Operations, defaults.publicMetrics))
	n.finish(logFlags(flags, defaults.logFormat))
	return n
}

// finish notes work that has to wait until the flags are parsed.
func (n *node) finish(finisher func() error) { n.finishers = append(n.finishers, finisher) }

// run serves until ctx ends, and then drains. It calls started once requests are answered.
func (n *node) run(ctx context.Context, started func(*app.App) error) (err error) {
	for _, finish := range n.finishers {
		if err := finish(); err != nil {
			return err
		}
	}
	running, err := n.start(ctx, n.config)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, running.Close()) }()
	if err := started(running); err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		slog.Info("stopping once the requests under way are answered")
		return nil
	case err := <-running.Failed():
		return err
	}
}
