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
	rest.Handle(g, rest.Operation{
		ID: "getHealth", Method: http.MethodGet, Path: "/healthz", Access: rest.ByAnyone,
		Summary: "Check that the process is alive",
	}, func(*rest.Call, *rest.NoParams) (health, error) {
		return health{"ok"}, nil
	})
	rest.Handle(g, rest.Operation{
		ID: "getReadiness", Method: http.MethodGet, Path: "/readyz", Access: rest.ByAnyone,
		Summary:  "Check that the store can serve",
		Refusals: map[int]string{http.StatusServiceUnavailable: "It cannot, and the log says why."},
	}, func(c *rest.Call, _ *rest.NoParams) (health, error) {
		ctx, cancel := context.WithTimeout(c.Context(), readyTimeout)
		defer cancel()
		if err := ready(ctx); errors.Is(err, domain.ErrUnavailable) {
			return health{}, err
		} else if err != nil {
			// Anyone may ask, so the cause, which can name hosts, goes only to the log.
			return health{}, fmt.Errorf("%w: %w", domain.ErrUnavailable.Because("the store is not ready"), err)
		}
		return health{"ok"}, nil
	})
}
