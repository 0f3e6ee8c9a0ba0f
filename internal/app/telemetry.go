package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"mcstore.example/mcstore/internal/telemetry"
)

// OperationsConfig is the settings by which an operator watches a node and takes it out of service.
type OperationsConfig struct {
	PublicMetrics bool   // anyone may read /metrics on the HTTP APIs, not only an admin
	MetricsListen string // a listener for /metrics alone, with no TLS or token
	PprofListen   string
	Tracing       telemetry.Config
	DrainDelay    time.Duration // how long the node still serves after it has said that it is not ready
}

func (a *App) startTelemetry(ctx context.Context) (err error) {
	config := a.config.Operations
	if a.telemetry, err = telemetry.New(ctx, config.Tracing, a.config.Version); err != nil {
		return err
	}
	a.onClose(a.telemetry.Close)
	metrics := http.NewServeMux()
	metrics.Handle("GET /metrics", a.telemetry.Metrics())
	if err := a.serveAside(ctx, "metrics", config.MetricsListen, metrics); err != nil {
		return fmt.Errorf("--metrics-listen: %w", err)
	}
	if err := a.serveAside(ctx, "profiles", config.PprofListen, telemetry.Profiles()); err != nil {
		return fmt.Errorf("--pprof-listen: %w", err)
	}
	return nil
}

// serveAside runs a listener beside that of the APIs, if it has an address.
func (a *App) serveAside(ctx context.Context, what, address string, handler http.Handler) error {
	if address == "" {
		return nil
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return err
	}
	server := &http.Server{Handler: handler, ReadTimeout: headerTimeout, IdleTimeout: idleTimeout}
	a.background(func(ctx context.Context) {
		context.AfterFunc(ctx, func() { _ = server.Close() })
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			a.fail(fmt.Errorf("serve %s: %w", what, err))
		}
	})
	slog.Info("serving "+what, "address", listener.Addr().String())
	return nil
}

func (a *App) countDeliveries(via, outcome string, read func() uint64) {
	a.telemetry.Counter("deliveries_total", "Attempts to hand notifications on.", map[string]string{"via": via, "outcome": outcome}, read)
}

// watchChannels adds the metrics that the notification server has even when it runs alone.
func (a *App) watchChannels() {
	a.telemetry.Gauge("ready", "1 while /readyz would answer 200.", func() float64 {
		ctx, cancel := context.WithTimeout(context.Background(), probeTimeout)
		defer cancel()
		if a.ready(ctx) != nil {
			return 0
		}
		return 1
	})
	a.telemetry.Gauge("channels_connected", "Channels with a long poll or a WebSocket open on this node.",
		func() float64 { return float64(a.channels.Stats().Connected) })
	a.countDeliveries("push", "ok", func() uint64 { return a.channels.Stats().Pushed })
	a.countDeliveries("push", "failed", func() uint64 { return a.channels.Stats().PushesFailed })
}

func (a *App) watchStore(context.Context) error {
	a.watchChannels()
	a.countDeliveries("channel", "ok", func() uint64 { return a.subscriptions.Stats().Queued })
	a.countDeliveries("channel", "failed", func() uint64 { return a.subscriptions.Stats().QueueRefused })
	a.countDeliveries("callback", "ok", func() uint64 { return a.subscriptions.Stats().Posted })
	a.countDeliveries("callback", "failed", func() uint64 { return a.subscriptions.Stats().PostsFailed })

	t := a.telemetry
	t.Counter("sip_stored_total", "Messages in transit that were deposited.", nil, func() uint64 { return a.SIP.Stats().Stored })
	t.Counter("sip_unstored_total", "Messages sent on although storing them failed.", nil, func() uint64 { return a.SIP.Stats().Unstored })
	t.Counter("sip_forwarded_total", "Requests that the next hop answered.", nil, func() uint64 { return a.SIP.Stats().Forwarded })
	t.Add(a.runner.Metrics())
	t.WatchProjections(a.Storage.Log.Head, func() (all []telemetry.Projection) {
		for _, s := range a.runner.Statuses() {
			all = append(all, telemetry.Projection{Name: s.Name, Position: s.Position, Stalled: s.Failure != nil})
		}
		return all
	})
	return nil
}
