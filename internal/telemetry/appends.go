package telemetry

import (
	"context"
	"errors"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"

	"mcstore.example/mcstore/domain"
)

// The outcomes of an append.
const (
	appendOK       = "ok"
	appendConflict = "conflict"
	appendFailed   = "failed"
)

type appendMetrics struct {
	durations map[string]prometheus.Observer // by outcome
	events    prometheus.Counter
}

func newAppendMetrics(registry prometheus.Registerer) appendMetrics {
	with := promauto.With(registry)
	durations := with.NewHistogramVec(prometheus.HistogramOpts{
		Namespace: namespace, Name: "append_duration_seconds", Help: "Time for the event log to take the events of one box.",
		Buckets: latencyBuckets,
	}, []string{"outcome"})
	m := appendMetrics{
		durations: map[string]prometheus.Observer{},
		events:    with.NewCounter(prometheus.CounterOpts{Namespace: namespace, Name: "events_appended_total", Help: "Events of boxes made durable."}),
	}
	for _, outcome := range []string{appendOK, appendConflict, appendFailed} {
		m.durations[outcome] = durations.WithLabelValues(outcome)
	}
	return m
}

// Appended records an append that has just ended. Several requests can share one, and each gets a span for it.
func (t *Telemetry) Appended(requests []context.Context, began time.Time, events int, err error) {
	ended, outcome := time.Now(), appendFailed
	switch {
	case err == nil:
		outcome = appendOK
		t.appends.events.Add(float64(events))
	case errors.Is(err, domain.ErrStale):
		outcome = appendConflict
	}
	t.appends.durations[outcome].Observe(ended.Sub(began).Seconds())
	if t.tracing == nil {
		return
	}
	for _, ctx := range requests {
		if !trace.SpanContextFromContext(ctx).IsSampled() {
			continue
		}
		_, span := t.tracing.tracer.Start(ctx, "append", trace.WithTimestamp(began), trace.WithSpanKind(trace.SpanKindClient),
			trace.WithAttributes(attribute.Int("mcstore.append.events", events), attribute.String("mcstore.append.outcome", outcome)))
		if outcome == appendFailed {
			span.SetStatus(codes.Error, "")
		}
		span.End(trace.WithTimestamp(ended))
	}
}
