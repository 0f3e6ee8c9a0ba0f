package app

import (
	"context"
	"errors"
	"fmt"
	"os"

	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/auth/tokens"
)

// StartNotificationServer is [Start] for the notification server alone. It has no event log, blobs
// or keys: of config.Storage it reads only Postgres and DataDir, and the App's exported parts stay nil.
func StartNotificationServer(ctx context.Context, config Config) (*App, error) {
	a := &App{config: config, failed: make(chan error, 1)}
	if err := a.startAlone(ctx); err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

func (a *App) startAlone(ctx context.Context) (err error) {
	config := a.config
	switch {
	case config.Storage.Postgres != "":
	case config.Storage.DataDir == "":
		return errors.New("give --postgres, or --data for a private PostgreSQL")
	default:
		if err := os.MkdirAll(config.Storage.DataDir, 0o700); err != nil {
			return fmt.Errorf("--data: %w", err)
		}
	}
	if a.verifier, err = tokens.NewVerifier(ctx, config.Tokens); err != nil {
		return fmt.Errorf("token settings: %w", err)
	}
	if err := a.startTelemetry(ctx); err != nil {
		return err
	}
	web, database := &httpServer{app: a}, new(Storage)
	if err := web.listen(ctx); err != nil {
		return err
	}
	a.onCloseErr(database.Close)
	if err := database.openPostgres(ctx, config.Storage, OpenOrCreate); err != nil {
		return err
	}
	if err := a.startChannels(ctx, database.Pool); err != nil {
		return err
	}
	a.database = database.Pool
	a.watchChannels()
	handler, err := httpapi.NewNotificationServer(httpapi.Config{
		Channels: a.channels, PollTimeout: config.Channels.PollTimeout, Tokens: a.verifier, Ready: a.ready,
		Telemetry: a.telemetry, PublicMetrics: config.Operations.PublicMetrics,
		PublicURL: config.HTTP.PublicURL, Version: config.Version, Limits: config.HTTP.Limits,
	})
	if err != nil {
		return fmt.Errorf("HTTP settings: %w", err)
	}
	web.run(handler)
	return errors.Join(a.drainChannelsFirst(ctx), a.announceDrainFirst(ctx))
}
