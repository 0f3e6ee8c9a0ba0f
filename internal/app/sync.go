package app

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/notify/channels"
	"mcstore.example/mcstore/internal/notify/subscriptions"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/mailbox"
)

// Channels and subscriptions have connections of their own, so that a crowd of polls cannot hold up delivery.
const (
	channelConnections      = 8
	subscriptionConnections = 6
)

// SubscriptionsConfig is the settings of subscriptions and their delivery.
type SubscriptionsConfig struct {
	Callbacks egress.Config
	Limits    subscriptions.Limits
}

// ChannelsConfig is the settings of the notification server.
type ChannelsConfig struct {
	Limits      channels.Limits
	PollTimeout time.Duration
	PushGateway string        // a URL; without one there are no NativeChannel channels
	Push        egress.Config // its origin is that of PushGateway
}

func (a *App) startSync(ctx context.Context) error {
	pool, err := projections.NewPool(ctx, a.Storage.Pool, subscriptionConnections)
	if err != nil {
		return err
	}
	a.onClose(pool.Close)
	if err := a.startChannels(ctx, a.Storage.Pool); err != nil {
		return err
	}
	config := a.config.Subscriptions
	a.subscriptions, err = subscriptions.Start(ctx, subscriptions.Config{
		Pool: pool, Log: a.Storage.Log, Mailbox: a.Feed, Channels: a.channels,
		Callbacks: config.Callbacks, Limits: config.Limits, Encode: httpapi.EncodeNotification,
	})
	if err != nil {
		return err
	}
	a.onClose(a.subscriptions.Close)
	return nil
}

func (a *App) startChannels(ctx context.Context, database *pgxpool.Pool) error {
	push, err := a.pushGateway()
	if err != nil {
		return err
	}
	pool, err := projections.NewPool(ctx, database, channelConnections)
	if err != nil {
		return err
	}
	a.onClose(pool.Close)
	a.channels, err = channels.Open(ctx, channels.Config{
		Pool: pool, Limits: a.config.Channels.Limits, Push: push,
		Boxes: mailbox.NewFeed(pool, nil), // also for the notification server alone, if it shares the store's database
	})
	if err != nil {
		return err
	}
	a.onClose(a.channels.Close)
	return nil
}

// pushGateway returns nil if there is none. Naming the gateway is what allows its origin.
func (a *App) pushGateway() (channels.PushFunc, error) {
	config := a.config.Channels
	if config.PushGateway == "" {
		return nil, nil
	}
	gateway, err := url.Parse(config.PushGateway)
	if err == nil {
		config.Push.Origins, err = egress.ParseOrigins([]string{gateway.Scheme + "://" + gateway.Host})
	}
	if err != nil || !config.Push.Origins.Allows(config.PushGateway) {
		return nil, errors.New("--push-gateway: write it as https://HOST[:PORT]/PATH, and give credentials with --push-token-file")
	}
	client, err := egress.NewClient(config.Push)
	if err != nil {
		return nil, fmt.Errorf("--push-* settings: %w", err)
	}
	a.onClose(client.CloseIdleConnections)
	return httpapi.PushThrough(client, config.PushGateway), nil
}

// drainChannelsFirst follows the start of the HTTP server, which at the end would otherwise wait for every open poll.
func (a *App) drainChannelsFirst(context.Context) error {
	a.onClose(a.channels.Drain)
	return nil
}
