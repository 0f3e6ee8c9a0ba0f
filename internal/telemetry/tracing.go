package telemetry

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"mcstore.example/mcstore/internal/network/egress"
)

// DefaultRatio traces every request.
const DefaultRatio = 1.0

const tracesPath = "/v1/traces"

type tracing struct {
	client   *http.Client
	provider *sdktrace.TracerProvider
	tracer   trace.Tracer
}

// startTracing queues spans and sends them in batches. A full queue drops them, so no request waits for the collector.
func startTracing(ctx context.Context, config Config, version string) (*tracing, error) {
	if inRange := config.Ratio >= 0 && config.Ratio <= 1; !inRange {
		return nil, fmt.Errorf("--trace-ratio %v: give a number from 0 to 1", config.Ratio)
	}
	endpoint, err := url.Parse(config.Endpoint)
	if err == nil {
		config.Collector.Origins, err = egress.ParseOrigins([]string{endpoint.Scheme + "://" + endpoint.Host})
	}
	if err != nil || endpoint.User != nil || endpoint.RawQuery != "" {
		return nil, errors.New("--trace-endpoint: write it as https://HOST[:PORT][/PATH], and give credentials with --trace-token-file")
	}
	if strings.Trim(endpoint.Path, "/") == "" {
		endpoint.Path = tracesPath
	}
	client, err := egress.NewClient(config.Collector)
	if err != nil {
		return nil, fmt.Errorf("--trace-* settings: %w", err)
	}
	exporter, err := otlptracehttp.New(ctx, otlptracehttp.WithEndpointURL(endpoint.String()), otlptracehttp.WithHTTPClient(client))
	if err != nil {
		return nil, fmt.Errorf("--trace-endpoint: %w", err)
	}
	// The operator's OTEL_SERVICE_NAME and OTEL_RESOURCE_ATTRIBUTES outrank ours.
	node, err := resource.New(ctx,
		resource.WithAttributes(attribute.String("service.name", namespace), attribute.String("service.version", version)),
		resource.WithHost(), resource.WithFromEnv())
	if err != nil {
		return nil, fmt.Errorf("OTEL_RESOURCE_ATTRIBUTES: %w", err)
	}
	provider := sdktrace.NewTracerProvider(
		sdktrace.WithBatcher(&loggingExporter{SpanExporter: exporter}),
		sdktrace.WithSampler(sdktrace.ParentBased(sdktrace.TraceIDRatioBased(config.Ratio))),
		sdktrace.WithResource(node),
	)
	return &tracing{client: client, provider: provider, tracer: provider.Tracer(namespace)}, nil
}

// loggingExporter logs an outage of the collector once. The SDK would print every failure.
type loggingExporter struct {
	sdktrace.SpanExporter
	failing atomic.Bool
}

func (e *loggingExporter) ExportSpans(ctx context.Context, spans []sdktrace.ReadOnlySpan) error {
	err := e.SpanExporter.ExportSpans(ctx, spans)
	if wasFailing := e.failing.Swap(err != nil); err != nil && !wasFailing {
		slog.Warn("cannot send spans to --trace-endpoint; dropping them until it works", "error", err)
	}
	return nil
}
