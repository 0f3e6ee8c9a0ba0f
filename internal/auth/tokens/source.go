package tokens

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
)

const (
	fetchTimeout     = 5 * time.Second
	maxDocumentBytes = 1 << 20
)

// errOutage marks a failure that may pass, as opposed to a wrong setting.
var errOutage = errors.New("no answer")

// keySource fetches an issuer's keys.
type keySource struct {
	issuer  string
	jwksURL string // Empty means that discovery finds it.
	client  *http.Client
}

func newKeySource(issuer, jwksURL string) (*keySource, error) {
	u, err := url.Parse(cmp.Or(jwksURL, issuer))
	if err != nil {
		return nil, err
	}
	loopback := strings.EqualFold(u.Hostname(), "localhost") || net.ParseIP(u.Hostname()).IsLoopback()
	if safe := u.Scheme == "https" || u.Scheme == "http" && loopback; !safe || u.Host == "" {
		return nil, errors.New("use an https URL; plain http is accepted only on loopback")
	}
	return &keySource{issuer: issuer, jwksURL: jwksURL, client: &http.Client{Transport: oneOrigin(originOf(u))}}, nil
}

func (s *keySource) fetch(ctx context.Context) (keySet, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	jwksURL, err := s.locate(ctx)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, jwksURL, nil)
	if err != nil {
		return nil, err
	}
	response, err := s.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answered %s: check the URL", jwksURL, response.Status)
	}
	content, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, err
	}
	return parseKeys(content)
}

func (s *keySource) locate(ctx context.Context) (jwksURL string, err error) {
	if s.jwksURL != "" {
		return s.jwksURL, nil
	}
	provider, err := oidc.NewProvider(oidc.ClientContext(ctx, s.client), s.issuer)
	if err != nil {
		return "", fmt.Errorf("OpenID Connect discovery: %w", err)
	}
	var document struct {
		JWKSURL string `json:"jwks_uri"`
	}
	if err := provider.Claims(&document); err != nil || document.JWKSURL == "" {
		return "", errors.New("the discovery document has no jwks_uri: configure a JWKS URL or a key file")
	}
	return document.JWKSURL, nil
}

// oneOrigin is a transport that reaches only the origin that the operator
// named, wherever a redirect or a discovery document points.
type oneOrigin string

func (allowed oneOrigin) RoundTrip(request *http.Request) (*http.Response, error) {
	if origin := originOf(request.URL); origin != string(allowed) {
		return nil, fmt.Errorf("%s points to another origin, %s: if the keys are there, configure that JWKS URL", allowed, origin)
	}
	response, err := http.DefaultTransport.RoundTrip(request)
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return nil, fmt.Errorf("%w: add the issuer's CA to the system's, or name it in SSL_CERT_FILE", err)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errOutage, err)
	}
	if response.StatusCode >= http.StatusInternalServerError || response.StatusCode == http.StatusTooManyRequests {
		return nil, errors.Join(fmt.Errorf("%w but %s", errOutage, response.Status), response.Body.Close())
	}
	response.Body = http.MaxBytesReader(nil, response.Body, maxDocumentBytes)
	return response, nil
}

func originOf(u *url.URL) string {
	port := "443"
	if u.Scheme == "http" {
		port = "80"
	}
	return u.Scheme + "://" + net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), port))
}
