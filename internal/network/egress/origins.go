// Package egress makes the server's outgoing HTTP requests, and only to origins
// that the operator has allowed, redirects included.
package egress

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

// ErrNotAllowed means that a URL, or one that it redirected to, is outside the
// allowed origins. No connection was made to it; trying again will not help.
var ErrNotAllowed = errors.New("origin is not allowed")

// Origins is a set of allowed origins. The zero value allows nothing.
type Origins struct {
	// dial gives each origin's address as the operator spelled it. A resolver
	// may tell "files" from "files.", and the choice is not a requester's.
	dial map[origin]string
}

// origin is canonical, so that equal origins are ==.
type origin struct{ scheme, host, port string }

var (
	defaultPorts = map[string]string{"http": "80", "https": "443"}
	validHost    = regexp.MustCompile(`^[0-9a-z_-]+(\.[0-9a-z_-]+)*$`)
)

// ParseOrigins reads origins written as http[s]://host[:port].
func ParseOrigins(texts []string) (Origins, error) {
	dial := make(map[origin]string, len(texts))
	for _, text := range texts {
		u, err := url.Parse(strings.TrimSpace(text))
		if err != nil {
			return Origins{}, fmt.Errorf("an origin is written https://host[:port]: %w", errors.Unwrap(err))
		}
		o, ok := originOf(u)
		if !ok || (u.Path != "" && u.Path != "/") || u.RawQuery != "" || u.Fragment != "" {
			return Origins{}, fmt.Errorf("origin %q: write http[s]://host[:port], with no user, path or wildcard", u.Redacted())
		}
		host := o.host
		if strings.HasSuffix(u.Hostname(), ".") {
			host += "."
		}
		dial[o] = net.JoinHostPort(host, o.port)
	}
	return Origins{dial}, nil
}

// Allows reports whether an absolute URL is at an allowed origin. Letter case,
// a default port and a host's final dot make no difference. A URL with a user
// name is never allowed.
func (s Origins) Allows(rawURL string) bool {
	u, err := url.Parse(rawURL)
	if err != nil {
		return false
	}
	o, ok := originOf(u)
	return ok && s.dial[o] != ""
}

func originOf(u *url.URL) (origin, bool) {
	port, known := defaultPorts[u.Scheme]
	if !known || u.User != nil {
		return origin{}, false
	}
	if u.Port() != "" {
		n, err := strconv.ParseUint(u.Port(), 10, 16)
		if err != nil || n == 0 {
			return origin{}, false
		}
		port = strconv.FormatUint(n, 10)
	}
	host, ok := canonicalHost(u.Hostname())
	return origin{u.Scheme, host, port}, ok
}

func canonicalHost(host string) (string, bool) {
	if address, err := netip.ParseAddr(host); err == nil {
		return address.String(), true
	}
	if utf8.RuneCountInString(host) != len(host) {
		var err error
		if host, err = idna.Lookup.ToASCII(host); err != nil {
			return "", false
		}
	}
	host = strings.ToLower(strings.TrimSuffix(host, "."))
	return host, validHost.MatchString(host)
}
