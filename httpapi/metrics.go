package httpapi

import (
	"net/http"

	"mcstore.example/mcstore/httpapi/internal/rest"
)

type metricsAnswer struct {
	Text rest.Stream `status:"200" contentType:"text/plain"`
}

// registerMetrics keeps the metrics for admins unless told otherwise: they name nobody, but they show when an agency is busy.
func registerMetrics(server *rest.Server, config Config) {
	if config.Telemetry == nil {
		return
	}
	access, metrics := rest.ByAdmin, config.Telemetry.Metrics()
	if config.PublicMetrics {
		access = rest.ByAnyone
	}
	rest.Handle(rest.Group{Server: server, Tag: "Service", Style: rest.PlainJSON}, rest.Operation{
		ID: "getMetrics", Method: http.MethodGet, Path: "/metrics", Access: access,
		Summary: "Read this node's metrics, for Prometheus",
	}, func(c *rest.Call, _ *rest.NoParams) (metricsAnswer, error) {
		return metricsAnswer{func() error {
			metrics.ServeHTTP(c.Writer(), c.Request)
			return nil
		}}, nil
	})
}
