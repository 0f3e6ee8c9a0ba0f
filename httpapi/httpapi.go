// Package httpapi puts the store's HTTP APIs together as one handler.
package httpapi

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/httpapi/internal/adminapi"
	"mcstore.example/mcstore/httpapi/internal/apidocs"
	"mcstore.example/mcstore/httpapi/internal/auditapi"
	"mcstore.example/mcstore/httpapi/internal/channelapi"
	"mcstore.example/mcstore/httpapi/internal/nmsapi"
	"mcstore.example/mcstore/httpapi/internal/proofapi"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/internal/notify/channels"
	"mcstore.example/mcstore/internal/notify/subscriptions"
	"mcstore.example/mcstore/internal/storage/guard"
	"mcstore.example/mcstore/internal/telemetry"
	"mcstore.example/mcstore/projections/audit"
	"mcstore.example/mcstore/projections/mailbox"
	"mcstore.example/mcstore/projections/proof"
)

type (
	// Limits apply to every API. A zero field takes its default.
	Limits = rest.Limits
	// NMSOptions are the settings of the NMS API. A zero field takes its default.
	NMSOptions = nmsapi.Options
)

// The defaults of [Limits] and [NMSOptions].
const (
	DefaultMaxDocumentBytes  = rest.DefaultMaxDocumentBytes
	DefaultStallTimeout      = rest.DefaultStallTimeout
	DefaultMinUploadRate     = rest.DefaultMinUploadRate
	DefaultRequestRate       = rest.DefaultRequestRate
	DefaultServerRequestRate = rest.DefaultServerRequestRate

	DefaultMaxInFlightRequests = rest.DefaultMaxInFlightRequests
	DefaultMaxInFlightBytes    = rest.DefaultMaxInFlightBytes

	DefaultStoreName      = nmsapi.DefaultStoreName
	DefaultMaxUploadBytes = nmsapi.DefaultMaxUploadBytes
	DefaultMaxPageEntries = nmsapi.DefaultMaxPageEntries
	DefaultMaxBulkItems   = nmsapi.DefaultMaxBulkItems
	DefaultMaxCriteria    = nmsapi.DefaultMaxCriteria
)

// Config is what the APIs need.
type Config struct {
	Commands  *commands.Service
	Mailbox   *mailbox.Reader
	Searcher  *mailbox.Searcher
	Proofs    *proof.Prover
	Audit     *audit.Reader
	AccessLog *accesslog.Log
	Guard     *guard.Guard
	Changes   *subscriptions.Service
	Channels  *channels.Hub
	Tokens    *tokens.Verifier
	// Ready answers /readyz. Its error is logged, and only the reason of a domain.ErrUnavailable in it is shown.
	Ready func(context.Context) error
	// Telemetry measures the requests and answers /metrics. Without it there is no such route.
	Telemetry *telemetry.Telemetry
	// PublicMetrics opens /metrics to anyone, not only to admins.
	PublicMetrics bool

	// PublicURL is the root of the URLs in answers, and may have a path. If it is
	// empty, each request's own scheme and host are used.
	PublicURL string
	Version   string // of the program
	Limits    Limits
	NMS       NMSOptions
	Console   ConsoleOptions
	// PollTimeout is the longest silence on a long poll or a WebSocket. Zero is the default.
	PollTimeout time.Duration
	Logger      *slog.Logger // nil for the default logger
}

// New returns the handler for every route, or says which setting is wrong.
//
// The handler paces uploads and downloads itself, so its http.Server should set
// ReadHeaderTimeout and IdleTimeout, but neither ReadTimeout nor WriteTimeout.
func New(config Config) (http.Handler, error) {
	server, err := rest.NewServer(rest.Config{
		Tokens:    config.Tokens,
		Policy:    config.Mailbox.Policy,
		AccessLog: config.AccessLog,
		PublicURL: config.PublicURL,
		Version:   config.Version,
		Limits:    config.Limits,
		Telemetry: config.Telemetry,
		Logger:    config.Logger,
	})
	if err != nil {
		return nil, err
	}
	if err := nmsapi.Register(server, config.Commands, config.Mailbox, config.Searcher, config.Changes, config.NMS); err != nil {
		return nil, err
	}
	channelapi.Register(server, config.Channels, config.PollTimeout)
	adminapi.Register(server, config.Commands, config.Mailbox, config.Guard, config.AccessLog)
	auditapi.Register(server, config.Audit, config.Mailbox, config.AccessLog)
	proofapi.Register(server, config.Proofs)
	if err := registerConsole(server, config); err != nil {
		return nil, err
	}
	registerHealth(server, config.Ready)
	registerMetrics(server, config)
	apidocs.Register(server)
	return server, nil
}
