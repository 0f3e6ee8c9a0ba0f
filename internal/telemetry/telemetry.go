// Package telemetry is what a node tells its operator: Prometheus metrics, and OpenTelemetry traces.
//
// Every label has a fixed set of values. No label or span holds a box id, a path, a token,
// content, or the text of an error, which could quote any of them.
package telemetry

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"mcstore.example/mcstore/internal/network/egress"
)

const (
	namespace     = "mcstore"
	scrapesAtOnce = 8
	flushTimeout  = 3 * time.Second
)

// latencyBuckets are in seconds. The last ones are for uploads and long polls.
var latencyBuckets = []float64{.0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10, 60}

// Config is the settings of tracing. Errors name them by their flags.
type Config struct {
	Endpoint  string        // of an OTLP/HTTP collector; without one nothing is traced
	Ratio     float64       // of the requests to trace, among those whose caller has not decided
	Collector egress.Config // its origin is that of Endpoint
}

// Telemetry is one node's metrics and traces. It is safe for concurrent use.
type Telemetry struct {
	registry  *prometheus.Registry
	http, sip *protocol
	appends   appendMetrics
	tracing   *tracing // nil unless it is on
}

// New connects to nothing yet. The caller must close the result.
func New(ctx context.Context, config Config, version string) (*Telemetry, error) {
	t := &Telemetry{registry: prometheus.NewRegistry()}
	t.registry.MustRegister(
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Namespace: namespace, Name: "build_info", Help: "Always 1, with the version as a label.",
			ConstLabels: prometheus.Labels{"version": version},
		}, func() float64 { return 1 }),
	)
	t.http, t.sip = newProtocol(t.registry, "http", "operation"), newProtocol(t.registry, "sip", "method")
	t.appends = newAppendMetrics(t.registry)
	var err error
	if config.Endpoint != "" {
		t.tracing, err = startTracing(ctx, config, version)
	}
	return t, err
}

// Close gives the collector a moment to take the last spans.
func (t *Telemetry) Close() {
	if t.tracing == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
	defer cancel()
	if err := t.tracing.provider.Shutdown(ctx); err != nil {
		slog.Warn("the last spans did not reach --trace-endpoint", "error", err)
	}
	t.tracing.client.CloseIdleConnections()
}

// Metrics answers a scrape. It checks nobody's right to.
func (t *Telemetry) Metrics() http.Handler {
	return promhttp.HandlerFor(t.registry, promhttp.HandlerOpts{MaxRequestsInFlight: scrapesAtOnce})
}
