// Package rest is the kit, on Huma and chi, with which every HTTP API of the store is built.
//
// An API makes a [Group] and calls [Handle] or [HandleWithBody] for each operation. From the types of the handler's
// parameters, body and result, Huma makes the schemas that both describe the operation in OpenAPI and validate its requests.
// The kit authenticates and authorises, negotiates the format, and turns errors into OMA's requestError.
package rest

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"runtime/debug"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-chi/chi/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/internal/telemetry"
)

// Limits protect the server from its callers. A zero field takes its default.
type Limits struct {
	MaxDocumentBytes  int64         // a JSON or XML body, or the root-fields of an upload
	StallTimeout      time.Duration // the longest pause in an upload or a download
	MinUploadRate     int           // bytes a second, sustained
	RequestRate       int           // requests a second from one identity, with a burst of two seconds' worth
	ServerRequestRate int           // the same for an MCData server, which speaks for all its users

	// A caller who is no MCData server may have a quarter of each of these.
	MaxInFlightRequests int   // under way at once, apart from long polls and WebSockets
	MaxInFlightBytes    int64 // of documents and small parts, in all requests under way
}

// The default limits, well above real use.
const (
	DefaultMaxDocumentBytes  = 16 << 20
	DefaultStallTimeout      = time.Minute
	DefaultMinUploadRate     = 100 // a narrowband radio link manages more
	DefaultRequestRate       = 20_000
	DefaultServerRequestRate = 200_000

	DefaultMaxInFlightRequests = 4096
	DefaultMaxInFlightBytes    = 256 << 20
)

func (l Limits) orDefaults() Limits {
	return Limits{
		MaxDocumentBytes:  cmp.Or(l.MaxDocumentBytes, DefaultMaxDocumentBytes),
		StallTimeout:      cmp.Or(l.StallTimeout, DefaultStallTimeout),
		MinUploadRate:     cmp.Or(l.MinUploadRate, DefaultMinUploadRate),
		RequestRate:       cmp.Or(l.RequestRate, DefaultRequestRate),
		ServerRequestRate: cmp.Or(l.ServerRequestRate, DefaultServerRequestRate),

		MaxInFlightRequests: cmp.Or(l.MaxInFlightRequests, DefaultMaxInFlightRequests),
		MaxInFlightBytes:    cmp.Or(l.MaxInFlightBytes, DefaultMaxInFlightBytes),
	}
}

// Config is what a [Server] needs.
type Config struct {
	Tokens Authenticator
	// Policy returns the grants of a box as of the last acknowledged write, or domain.ErrNoBox.
	Policy func(context.Context, domain.MCDataID) (domain.Policy, error)
	// AccessLog hears of every request to an operation with an access rule. A server with no store behind it has none.
	AccessLog *accesslog.Log
	// PublicURL is the root of the URLs in answers, and may have a path. Requests are served
	// with or without that path. If it is empty, each request's own scheme and host are used.
	PublicURL string
	Version   string // of the program, for the OpenAPI document
	Limits    Limits
	Telemetry *telemetry.Telemetry // nil to measure nothing
	Logger    *slog.Logger         // nil for the default logger
}

// A Server routes requests to operations. Register them all before it serves.
type Server struct {
	api       huma.API
	router    *chi.Mux
	resources map[string]*resource
	described []*huma.Operation
	gate      *gate
	inFlight  *inFlight
	limits    Limits
	log       *slog.Logger
	telemetry *telemetry.Telemetry
	public    url.URL // zero if not configured
	publicURL string
}

// NewServer returns a server with no operations.
func NewServer(config Config) (*Server, error) {
	limits := config.Limits.orDefaults()
	if min(limits.MaxDocumentBytes, int64(limits.StallTimeout), int64(limits.MinUploadRate), int64(limits.RequestRate), int64(limits.ServerRequestRate),
		int64(limits.MaxInFlightRequests), limits.MaxInFlightBytes) < 0 {
		return nil, fmt.Errorf("the HTTP limits %+v include a negative one: give a positive value, or none for the default", limits)
	}
	s := &Server{
		router:    chi.NewMux(),
		resources: map[string]*resource{},
		gate:      newGate(config, limits),
		inFlight:  newInFlight(limits),
		limits:    limits,
		log:       cmp.Or(config.Logger, slog.Default()),
		telemetry: config.Telemetry,
	}
	if config.PublicURL != "" {
		u, err := url.Parse(strings.TrimRight(config.PublicURL, "/"))
		if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.User != nil || u.RawQuery+u.Fragment != "" {
			return nil, fmt.Errorf("the public URL %q is not like https://host or https://host/prefix", config.PublicURL)
		}
		s.public, s.publicURL = *u, u.String()
	}
	s.api = huma.NewAPI(humaConfig(config.Version, s.publicURL), adapter{s})
	s.router.NotFound(func(_ http.ResponseWriter, r *http.Request) {
		callOf(r.Context()).refuseUnrouted(NewError(http.StatusNotFound, "SVC0004",
			"No valid addresses provided in message part %1: %2", "Request-URI", "no such resource; /docs lists them all"))
	})
	s.router.MethodNotAllowed(func(_ http.ResponseWriter, r *http.Request) {
		callOf(r.Context()).refuseUnrouted(NewError(http.StatusNotImplemented, "POL2006", "Requested feature %1 not available", "method "+r.Method))
	})
	return s, nil
}

// ServeHTTP implements http.Handler.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c := &Call{server: s, op: unrouted, writer: responseWriter{ResponseWriter: w, stallTimeout: s.limits.StallTimeout}}
	ctx, measured := s.telemetry.BeginHTTP(r)
	defer c.observe(measured)
	c.Request = r.WithContext(context.WithValue(ctx, callKey{}, c))
	c.Request.URL = s.withoutPrefix(r.URL)
	c.Actor.Request = requestID(r)
	w.Header().Set("X-Request-Id", c.Actor.Request)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if r.ContentLength != 0 {
		// net/http drains a body that nobody read, and would wait for it for ever.
		c.setReadDeadline(time.Now().Add(s.limits.StallTimeout))
	}
	defer func() {
		if cause := recover(); cause == http.ErrAbortHandler { //nolint:errorlint // net/http compares it so too
			panic(cause)
		} else if cause != nil {
			c.fail(fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
		}
	}()
	s.router.ServeHTTP(w, c.Request)
}

// withoutPrefix takes the path of the public URL off a request that a proxy passed on with it.
func (s *Server) withoutPrefix(u *url.URL) *url.URL {
	if s.public.Path == "" || !strings.HasPrefix(u.Path, s.public.Path+"/") {
		return u
	}
	stripped := *u
	stripped.Path = strings.TrimPrefix(u.Path, s.public.Path)
	stripped.RawPath = strings.TrimPrefix(u.RawPath, s.public.EscapedPath())
	return &stripped
}

// requestID keeps the id that a caller or proxy gave, if it is fit for logs and events.
func requestID(r *http.Request) string {
	const (
		maxBytes = 64
		allowed  = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.:"
	)
	if id := r.Header.Get("X-Request-Id"); id != "" && len(id) <= maxBytes && id[0] != '-' && strings.Trim(id, allowed) == "" {
		return id
	}
	return rand.Text()
}
