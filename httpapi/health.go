package httpapi

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

const readyTimeout = 5 * time.Second

type health struct {
	Status string `json:"status" enum:"ok"`
}

func registerHealth(server *rest.Server, ready func(context.Context) error) {
	g := rest.Group{Server: server, Tag: "Service", Style: rest.PlainJSON}
	ok := rest.Response{Status: http.StatusOK, Body: health{}}
	rest.Register(g, rest.Operation{
		ID: "getHealth", Method: http.MethodGet, Path: "/healthz", Access: rest.ByAnyone,
		Summary: "Check that the process is alive", Responses: []rest.Response{ok},
	}, func(c *rest.Call, _ *rest.NoParams) error {
		return c.ReplyJSON(http.StatusOK, health{"ok"})
	})
	rest.Register(g, rest.Operation{
		ID: "getReadiness", Method: http.MethodGet, Path: "/readyz", Access: rest.ByAnyone,
		Summary: "Check that the store can serve", Description: "It answers 503 while it cannot, and the log says why.",
		Responses: []rest.Response{ok},
	}, func(c *rest.Call, _ *rest.NoParams) error {
		ctx, cancel := context.WithTimeout(c.Context(), readyTimeout)
		defer cancel()
		if err := ready(ctx); errors.Is(err, domain.ErrUnavailable) {
			return err
		} else if err != nil {
			// Anyone may ask, so the cause, which can name hosts, goes only to the log.
			return fmt.Errorf("%w: %w", domain.ErrUnavailable.Because("the store is not ready"), err)
		}
		return c.ReplyJSON(http.StatusOK, health{"ok"})
	})
}
