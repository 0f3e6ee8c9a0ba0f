package operations

import (
	"bytes"
	"encoding/hex"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"
)

// collector is a double of an OpenTelemetry collector.
type collector struct {
	*httptest.Server

	mu       sync.Mutex
	received bytes.Buffer // encoded messages, one after another, which decode as their merger
}

func newCollector(t *testing.T) *collector {
	c := &collector{}
	c.Server = httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil || r.URL.Path != "/v1/traces" {
			t.Errorf("the collector got %s %s, %v; want spans at /v1/traces", r.Method, r.URL, err)
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		c.received.Write(body)
	}))
	t.Cleanup(c.Close)
	return c
}

func (c *collector) raw() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.received.String()
}

// trace returns the spans of one trace by name.
func (c *collector) trace(t *testing.T, id string) map[string]*tracepb.Span {
	var data tracepb.TracesData // has the encoding of an export request
	if err := proto.Unmarshal([]byte(c.raw()), &data); err != nil {
		t.Fatal(err)
	}
	spans := map[string]*tracepb.Span{}
	for _, resource := range data.ResourceSpans {
		for _, scope := range resource.ScopeSpans {
			for _, span := range scope.Spans {
				if hex.EncodeToString(span.TraceId) == id {
					spans[span.Name] = span
				}
			}
		}
	}
	return spans
}
