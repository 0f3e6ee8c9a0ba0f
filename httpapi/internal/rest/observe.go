package rest

import (
	"cmp"
	"log/slog"
	"net/http"

	"mcstore.example/mcstore/internal/telemetry"
)

// statusCallerGone is what proxies call a request that its caller gave up. It is counted, never sent.
const statusCallerGone = 499

// observe tells the operator of an answer. It leaves out the URL, which names the box and can hold search terms.
func (c *Call) observe(request telemetry.Request) {
	name, status := cmp.Or(c.op.ID, "unrouted"), cmp.Or(c.writer.status, http.StatusOK)
	if status == http.StatusServiceUnavailable && c.Context().Err() != nil {
		status = statusCallerGone
	}
	took := request.End(name, status, c.Actor.Request)
	if log := c.server.log; log.Enabled(c.Context(), slog.LevelDebug) {
		log.DebugContext(c.Context(), "request answered", "operation", name, "request", c.Actor.Request, "status", status, "seconds", took.Seconds())
	}
}
