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
	"slices"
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
	// paths has at least one prefix for each origin.
	paths map[origin][]prefix
}

// origin is canonical, so that equal origins are ==.
type origin struct{ scheme, host, port string }

var (
	defaultPorts = map[string]string{"http": "80", "https": "443"}
	validHost    = regexp.MustCompile(`^[0-9a-z_-]+(\.[0-9a-z_-]+)*$`)
)

// ParseOrigins reads origins written as http[s]://host[:port].
func ParseOrigins(texts []string) (Origins, error) { return parse(texts, false) }

// ParsePrefixes is ParseOrigins in which an origin may have a path, and then allows only what is at or below it.
func ParsePrefixes(texts []string) (Origins, error) { return parse(texts, true) }

func parse(texts []string, withPaths bool) (Origins, error) {
	dial, paths := map[origin]string{}, map[origin][]prefix{}
	for _, text := range texts {
		u, err := url.Parse(strings.TrimSpace(text))
		if err != nil {
			return Origins{}, fmt.Errorf("an origin is written https://host[:port]: %w", errors.Unwrap(err))
		}
		o, ok := originOf(u)
		path, plain := prefixOf(u)
		switch ok = ok && plain && u.RawQuery == "" && u.Fragment == ""; {
		case withPaths && !ok:
			return Origins{}, fmt.Errorf("%q: write http[s]://host[:port][/path], with no user, query, wildcard or dot segment", u.Redacted())
		case !withPaths && (!ok || len(path) > 0):
			return Origins{}, fmt.Errorf("origin %q: write http[s]://host[:port], with no user, path or wildcard", u.Redacted())
		}
		host := o.host
		if strings.HasSuffix(u.Hostname(), ".") {
			host += "."
		}
		dial[o], paths[o] = net.JoinHostPort(host, o.port), append(paths[o], path)
	}
	return Origins{dial, paths}, nil
}

// Allows reports whether an absolute URL is at an allowed origin and path. A host's letter case,
// its final dot and a default port make no difference. A URL with a user
// name is never allowed.
func (s Origins) Allows(rawURL string) bool {
	u, err := url.Parse(rawURL)
	return err == nil && s.allows(u)
}

func (s Origins) allows(u *url.URL) bool {
	o, ok := originOf(u)
	return ok && slices.ContainsFunc(s.paths[o], func(p prefix) bool { return p.covers(u) })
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
