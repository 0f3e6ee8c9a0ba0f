package telemetry

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
)

// protocol is the metrics of HTTP or of SIP.
type protocol struct {
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
	inFlight  prometheus.Gauge
	statusKey attribute.Key
}

func newProtocol(registry prometheus.Registerer, name, label string) *protocol {
	with := promauto.With(registry)
	return &protocol{
		requests: with.NewCounterVec(prometheus.CounterOpts{
			Namespace: namespace, Subsystem: name, Name: "requests_total", Help: "Requests answered.",
		}, []string{label, "status"}),
		durations: with.NewHistogramVec(prometheus.HistogramOpts{
			Namespace: namespace, Subsystem: name, Name: "request_duration_seconds", Help: "Time from a request to the end of its answer.",
			Buckets: latencyBuckets,
		}, []string{label}),
		inFlight: with.NewGauge(prometheus.GaugeOpts{
			Namespace: namespace, Subsystem: name, Name: "requests_in_flight", Help: "Requests under way.",
		}),
		statusKey: attribute.Key(name + ".response.status_code"),
	}
}

// Request is a request under way. The zero Request measures nothing.
type Request struct {
	protocol *protocol
	began    time.Time
	span     trace.Span // nil unless tracing is on
}

// BeginHTTP starts to measure a request, whose work should use the returned context. t may be nil.
func (t *Telemetry) BeginHTTP(r *http.Request) (context.Context, Request) {
	if t == nil {
		return r.Context(), Request{}
	}
	return t.begin(r.Context(), t.http, propagation.HeaderCarrier(r.Header))
}

// BeginSIP is BeginHTTP for a SIP request, with its header of W3C Trace Context if it has one.
func (t *Telemetry) BeginSIP(ctx context.Context, traceparent string) (context.Context, Request) {
	if t == nil {
		return ctx, Request{}
	}
	return t.begin(ctx, t.sip, propagation.MapCarrier{"traceparent": traceparent})
}

func (t *Telemetry) begin(ctx context.Context, p *protocol, headers propagation.TextMapCarrier) (context.Context, Request) {
	p.inFlight.Inc()
	r := Request{protocol: p, began: time.Now()}
	if t.tracing != nil {
		// The span gets its name at the end, once the request has been routed.
		ctx, r.span = t.tracing.tracer.Start(propagation.TraceContext{}.Extract(ctx, headers), "", trace.WithSpanKind(trace.SpanKindServer))
	}
	return ctx, r
}

// End records the answer, and returns how long it took. The name must be one of a fixed few,
// never the caller's own text. The id is the one in the log and in events.
func (r Request) End(name string, status int, id string) time.Duration {
	if r.protocol == nil {
		return 0
	}
	took := time.Since(r.began)
	r.protocol.inFlight.Dec()
	r.protocol.requests.WithLabelValues(name, strconv.Itoa(status)).Inc()
	r.protocol.durations.WithLabelValues(name).Observe(took.Seconds())
	if r.span != nil && r.span.IsRecording() {
		r.span.SetName(name)
		r.span.SetAttributes(r.protocol.statusKey.Int(status), attribute.String("mcstore.request.id", id))
		if status >= http.StatusInternalServerError {
			r.span.SetStatus(codes.Error, "")
		}
		r.span.End()
	}
	return took
}
