package telemetry

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
)

func start(t testing.TB, config Config) *Telemetry {
	t.Helper()
	telemetry, err := New(t.Context(), config, "test")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(telemetry.Close)
	return telemetry
}

func wantScrape(t *testing.T, telemetry *Telemetry, lines ...string) string {
	t.Helper()
	answer := httptest.NewRecorder()
	telemetry.Metrics().ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for _, line := range lines {
		if !strings.Contains(answer.Body.String(), "\nmcstore_"+line+"\n") {
			t.Fatalf("got:\n%s\nwant the line mcstore_%s", answer.Body, line)
		}
	}
	return answer.Body.String()
}

func TestLag(t *testing.T) {
	var (
		head, position eventlog.Position
		outage         error
		now            time.Time
	)
	telemetry := start(t, Config{})
	telemetry.registry.MustRegister(&lagCollector{
		head: func(context.Context) (eventlog.Position, error) { return head, outage },
		projections: func() []Projection {
			return []Projection{{"slow", position, outage != nil}, {"quick", head + 1, false}}
		},
		now: func() time.Time { return now },
	})
	for _, step := range []struct {
		head, position     eventlog.Position
		positions, seconds string
	}{{10, 10, "0", "0"}, {20, 15, "5", "0"}, {30, 16, "14", "15"}, {40, 19, "21", "30"}, {50, 25, "25", "30"}, {50, 50, "0", "0"}} {
		head, position, now = step.head, step.position, now.Add(15*time.Second)
		wantScrape(t, telemetry,
			`projection_lag_positions{projection="slow"} `+step.positions, `projection_lag_seconds{projection="slow"} `+step.seconds,
			`projection_lag_positions{projection="quick"} 0`, `projection_lag_seconds{projection="quick"} 0`)
	}
	outage = eventlog.ErrUnavailable
	if got := wantScrape(t, telemetry, `projection_stalled{projection="slow"} 1`); strings.Contains(got, "lag_positions") {
		t.Errorf("in an outage of the log, got:\n%s\nwant no lag in positions", got)
	}
}

func TestOnlyDurableEventsCount(t *testing.T) {
	telemetry := start(t, Config{})
	for _, err := range []error{nil, domain.ErrStale, domain.ErrUnavailable} {
		telemetry.Appended(nil, time.Now(), 3, err)
	}
	wantScrape(t, telemetry, "events_appended_total 3", `append_duration_seconds_count{outcome="ok"} 1`,
		`append_duration_seconds_count{outcome="conflict"} 1`, `append_duration_seconds_count{outcome="failed"} 1`)
}

func TestWrongSettingsAreNamed(t *testing.T) {
	for _, tc := range []struct {
		config Config
		flag   string
	}{
		{Config{Endpoint: "127.0.0.1:4318"}, "--trace-endpoint"},
		{Config{Endpoint: "grpc://127.0.0.1:4317"}, "--trace-endpoint"},
		{Config{Endpoint: "http://user:secret@127.0.0.1"}, "--trace-endpoint"},
		{Config{Endpoint: "http://127.0.0.1", Ratio: 50}, "--trace-ratio"},
	} {
		if _, err := New(t.Context(), tc.config, ""); err == nil || !strings.Contains(err.Error(), tc.flag) || strings.Contains(err.Error(), "secret") {
			t.Errorf("New(%+v) = %v; want an error that names %s and no password", tc.config, err, tc.flag)
		}
	}
}

// BenchmarkDeposit is all that telemetry adds to a deposit while tracing is off.
func BenchmarkDeposit(b *testing.B) {
	telemetry, request := start(b, Config{}), httptest.NewRequest(http.MethodPost, "/", nil)
	b.ReportAllocs()
	for b.Loop() {
		ctx, measured := telemetry.BeginHTTP(request)
		telemetry.Appended([]context.Context{ctx}, time.Now(), 1, nil)
		measured.End("createObject", http.StatusCreated, "id")
	}
}
