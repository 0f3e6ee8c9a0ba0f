package egress

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"
)

const (
	dialTimeout      = 5 * time.Second
	handshakeTimeout = 10 * time.Second
	headerTimeout    = 30 * time.Second
	idleTimeout      = 90 * time.Second
	idleConnections  = 32
	maxHeaderBytes   = 64 << 10
	maxRedirects     = 5
)

// ErrTooManyRedirects means that a server redirected in a loop, or nearly.
var ErrTooManyRedirects = errors.New("too many redirects")

// Config says where a client may connect, and with what credentials. All the
// files are optional.
type Config struct {
	Origins Origins
	// CAFile holds the PEM certificates to trust, in place of the system's.
	CAFile string
	// CertFile and KeyFile hold a PEM client certificate, read at each handshake.
	CertFile, KeyFile string
	// BearerFile holds a token, read at each request. It is sent unless the
	// request has its own Authorization, and no further than the first origin.
	BearerFile string
}

// NewClient returns a client that fails with ErrNotAllowed outside the origins.
// It uses no proxy and decompresses nothing. Connecting and waiting for headers
// have time limits; the request's context must limit the reading of the body.
func NewClient(config Config) (*http.Client, error) {
	tlsConfig, err := config.TLS()
	if err != nil {
		return nil, err
	}
	if _, err := config.bearer(); err != nil {
		return nil, err
	}
	g := &guard{config: config, transports: map[origin]*http.Transport{}}
	for o, address := range config.Origins.dial {
		g.transports[o] = transportTo(address, tlsConfig)
	}
	return &http.Client{Transport: g, CheckRedirect: checkRedirect}, nil
}

// transportTo can reach one address only, whatever a request's URL says.
func transportTo(address string, tlsConfig *tls.Config) *http.Transport {
	dialer := &net.Dialer{Timeout: dialTimeout}
	return &http.Transport{
		DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return dialer.DialContext(ctx, network, address)
		},
		TLSClientConfig:        tlsConfig.Clone(),
		TLSHandshakeTimeout:    handshakeTimeout,
		ResponseHeaderTimeout:  headerTimeout,
		IdleConnTimeout:        idleTimeout,
		MaxIdleConnsPerHost:    idleConnections,
		MaxResponseHeaderBytes: maxHeaderBytes,
		DisableCompression:     true,
	}
}

func checkRedirect(next *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects {
		return ErrTooManyRedirects
	}
	next.Header.Del("Referer") // a file's URL may itself be a secret
	return nil
}

// guard sees every request, each hop of a redirect included.
type guard struct {
	config     Config
	transports map[origin]*http.Transport
}

func (g *guard) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	transport, err := g.admit(request)
	if err != nil {
		if request.Body != nil {
			_ = request.Body.Close() // a RoundTripper's duty, also on refusal
		}
		return nil, err
	}
	return transport.RoundTrip(request)
}

// admit finds a request's transport and settles which credentials it carries.
func (g *guard) admit(request *http.Request) (*http.Transport, error) {
	o, ok := originOf(request.URL)
	transport := g.transports[o]
	if !ok || transport == nil {
		return nil, fmt.Errorf("%w: %s", ErrNotAllowed, &url.URL{Scheme: request.URL.Scheme, Host: request.URL.Host})
	}
	if !g.config.Origins.allows(request.URL) {
		return nil, fmt.Errorf("%w: the path is outside those allowed at %s", ErrNotAllowed, request.URL.Host)
	}
	if crossedOrigins(request, o) {
		// net/http would keep these for another port or a subdomain.
		request.Header.Del("Authorization")
		request.Header.Del("Cookie")
	} else if request.Header.Get("Authorization") == "" {
		token, err := g.config.bearer()
		if err != nil {
			return nil, err
		}
		if token != "" {
			request.Header.Set("Authorization", "Bearer "+token)
		}
	}
	return transport, nil
}

// crossedOrigins reports whether any redirect on the way here came from elsewhere.
func crossedOrigins(request *http.Request, here origin) bool {
	for request.Response != nil {
		request = request.Response.Request
		if earlier, _ := originOf(request.URL); earlier != here {
			return true
		}
	}
	return false
}

// CloseIdleConnections serves the http.Client method of that name.
func (g *guard) CloseIdleConnections() {
	for _, transport := range g.transports {
		transport.CloseIdleConnections()
	}
}
