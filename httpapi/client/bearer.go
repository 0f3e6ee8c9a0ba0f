package client

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const (
	maxRedirects  = 10
	maxFieldBytes = 64 << 10 // of an answer's Content-Type or Content-Disposition
)

// bearer adds the token hop by hop, below net/http's handling of redirects,
// which would carry it to another port or to a subdomain.
type bearer struct {
	next    http.RoundTripper
	token   TokenSource
	origins [2]string
}

var errNoToken = errors.New("get an access token")

func (b bearer) RoundTrip(r *http.Request) (*http.Response, error) {
	if b.token == nil || !b.trusts(r.URL) {
		return b.send(r)
	}
	token, err := b.token(r.Context())
	if token = strings.TrimSpace(token); err == nil && strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		err = errors.New("it is not one word of ASCII")
	}
	if err != nil {
		if r.Body != nil {
			_ = r.Body.Close()
		}
		return nil, fmt.Errorf("%w: %w", errNoToken, err)
	}
	r = r.Clone(r.Context())
	r.Header.Set("Authorization", "Bearer "+token)
	return b.send(r)
}

// send refuses an answer whose parameters would be costly to parse, as a transport allows megabytes of them.
func (b bearer) send(r *http.Request) (*http.Response, error) {
	response, err := b.next.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	for _, name := range []string{"Content-Type", "Content-Disposition"} {
		if len(response.Header.Get(name)) > maxFieldBytes {
			_ = response.Body.Close()
			return nil, fmt.Errorf("the answer's %s is over %d bytes", name, maxFieldBytes)
		}
	}
	return response, nil
}

func (b bearer) trusts(u *url.URL) bool { return slices.Contains(b.origins[:], origin(u)) }

func origin(u *url.URL) string {
	port := "80"
	if u.Scheme == "https" {
		port = "443"
	}
	return u.Scheme + "://" + strings.ToLower(u.Hostname()) + ":" + cmp.Or(u.Port(), port)
}

// checkRedirect keeps a write from turning into a GET, whose success would pass for the write's.
func checkRedirect(next *http.Request, earlier []*http.Request) error {
	if len(earlier) >= maxRedirects || next.Method != earlier[0].Method {
		return http.ErrUseLastResponse
	}
	return nil
}
