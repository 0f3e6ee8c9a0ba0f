package app

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/network/tlsconfig"
)

const (
	headerTimeout = 30 * time.Second
	idleTimeout   = 2 * time.Minute
	// maxHeaderBytes has room for a large token and the longest path.
	maxHeaderBytes = 256 << 10
	// drainTimeout is how long requests under way get at shutdown. It is below the usual 30 s of grace.
	drainTimeout = 20 * time.Second
)

// HTTPConfig is the settings of the HTTP APIs.
type HTTPConfig struct {
	Listen    string
	TLS       tlsconfig.Files // plain HTTP without a certificate
	PublicURL string
	Limits    httpapi.Limits
	NMS       httpapi.NMSOptions
	Console   ConsoleConfig
}

// httpServer takes its port early, so that a clash shows at once, and answers only when the node is whole.
type httpServer struct {
	app      *App
	listener net.Listener
}

func (h *httpServer) listen(ctx context.Context) (err error) {
	config := h.app.config.HTTP
	var secure *tls.Config
	if config.TLS.Cert != "" {
		if secure, err = tlsconfig.Server(config.TLS, "h2", "http/1.1"); err != nil {
			return fmt.Errorf("--tls-* settings: %w", err)
		}
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", config.Listen)
	if err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	h.app.onClose(func() { _ = listener.Close() }) // the server may have closed it already
	h.listener, h.app.URL = listener, "http://"+listener.Addr().String()
	if secure != nil {
		h.listener, h.app.URL = tls.NewListener(listener, secure), "https://"+listener.Addr().String()
	}
	return nil
}

func (h *httpServer) serve(context.Context) error {
	a := h.app
	console, err := a.consoleOptions()
	if err != nil {
		return err
	}
	handler, err := httpapi.New(httpapi.Config{
		Commands:      a.Commands,
		Mailbox:       a.Mailbox,
		Searcher:      a.Searcher,
		Proofs:        a.Proofs,
		Audit:         a.Audit,
		AccessLog:     a.AccessLog,
		Guard:         a.Guard,
		Changes:       a.subscriptions,
		Channels:      a.channels,
		Tokens:        a.verifier,
		Ready:         a.ready,
		Telemetry:     a.telemetry,
		PublicMetrics: a.config.Operations.PublicMetrics,
		PublicURL:     a.config.HTTP.PublicURL,
		Version:       a.config.Version,
		Limits:        a.config.HTTP.Limits,
		NMS:           a.config.HTTP.NMS,
		Console:       console,
		PollTimeout:   a.config.Channels.PollTimeout,
	})
	if err != nil {
		return fmt.Errorf("HTTP settings: %w", err)
	}
	h.run(handler)
	return nil
}

// run answers requests until the node closes.
func (h *httpServer) run(handler http.Handler) {
	a := h.app
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          slog.NewLogLogger(slog.Default().Handler(), slog.LevelDebug),
	}
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		if err := server.Serve(h.listener); !errors.Is(err, http.ErrServerClosed) {
			a.fail(fmt.Errorf("serve HTTP: %w", err))
		}
	}()
	a.onClose(func() {
		ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			slog.Warn("cut off the requests that did not finish in time")
			_ = server.Close()
		}
		<-stopped
	})
}
