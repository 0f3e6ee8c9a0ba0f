package app

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"
)

const probeTimeout = 4 * time.Second

var errDraining = errors.New("the node is stopping")

type readiness struct {
	draining atomic.Bool
	probes   singleflight.Group
}

// ready returns why the node should get no traffic, or nil. Anyone may ask, so callers share one probe at a time.
func (a *App) ready(ctx context.Context) error {
	if a.readiness.draining.Load() {
		return errDraining
	}
	result := a.readiness.probes.DoChan("", func() (any, error) {
		ctx, cancel := context.WithTimeout(context.Background(), probeTimeout)
		defer cancel()
		return nil, a.probe(ctx)
	})
	select {
	case probed := <-result:
		return probed.Err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// probe returns why the node cannot take a write and show it, or nil.
func (a *App) probe(ctx context.Context) error {
	if err := a.database.Ping(ctx); err != nil {
		return fmt.Errorf("reach Postgres: %w", err)
	}
	if a.Storage == nil { // the notification server alone
		return nil
	}
	if _, err := a.Storage.Log.Head(ctx); err != nil {
		return fmt.Errorf("reach the event log: %w", err)
	}
	if err := a.Storage.Keys.Reach(ctx); err != nil {
		return err
	}
	return a.runner.Healthy()
}

// announceDrainFirst is the last step of a start, so that a load balancer hears of the end before anything stops.
func (a *App) announceDrainFirst(context.Context) error {
	a.onClose(func() {
		a.readiness.draining.Store(true)
		time.Sleep(a.config.Operations.DrainDelay)
	})
	return nil
}
