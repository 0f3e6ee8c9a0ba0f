package httpapi

import (
	"net/http"

	"mcstore.example/mcstore/httpapi/internal/rest"
)

// registerMetrics keeps the metrics for admins unless told otherwise: they name nobody, but they show when an agency is busy.
func registerMetrics(server *rest.Server, config Config) {
	if config.Telemetry == nil {
		return
	}
	access, metrics := rest.ByAdmin, config.Telemetry.Metrics()
	if config.PublicMetrics {
		access = rest.ByAnyone
	}
	rest.Register(rest.Group{Server: server, Tag: "Service", Style: rest.PlainJSON}, rest.Operation{
		ID: "getMetrics", Method: http.MethodGet, Path: "/metrics", Access: access,
		Summary:   "Read this node's metrics, for Prometheus",
		Responses: []rest.Response{{Status: http.StatusOK, Body: rest.Content("text/plain")}},
	}, func(c *rest.Call, _ *rest.NoParams) error {
		metrics.ServeHTTP(c.Writer(), c.Request)
		return nil
	})
}
