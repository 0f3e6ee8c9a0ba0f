// Package client is the message store client and the message notification client of
// TS 24.282 clause 21. It needs nothing of the store but the standard.
//
// Documents are the types of packages nms and [channel]. A method that takes an object, a
// folder, a subscription or a channel takes its resourceURL, or its bare id.
//
// # Errors and retries
//
// A refusal is an [*Error], which [errors.Is] sorts into [ErrNotFound] and its kin. A request
// is tried again after [ErrUnavailable], as late as Retry-After asks, unless a second attempt
// could do the work twice. If a write still ends in ErrUnavailable, it may or may not have
// happened. If it returns nil, it is durable.
//
// # Paging
//
// An iterator fetches each page when the loop reaches it, and ends after its first error.
package client

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/oma"
)

const (
	defaultStoreName = "mcdata"
	defaultAttempts  = 5
	tokenOwner       = "acr:auth"
)

// A TokenSource gives the access token. It is asked before every request, from any
// goroutine, so it should keep a token until that is about to expire.
type TokenSource func(context.Context) (string, error)

// StaticToken is a source of one token that never changes.
func StaticToken(token string) TokenSource {
	return func(context.Context) (string, error) { return token, nil }
}

// Config says which box to use, and how. Only URL is required.
type Config struct {
	// URL is the server root of the store, such as https://store.example.
	URL string
	// NotificationURL is the server root of the notification server. The default is URL.
	NotificationURL string
	// StoreName is the segment after /nms/v1/. The default is mcdata.
	StoreName string
	// Box is an MCData ID. The default is that of the token's owner.
	Box string
	// Token is sent to the origins of URL and NotificationURL and to no other,
	// wherever a link or a redirect leads.
	Token TokenSource
	// Format is that of requests and answers. The default is JSON.
	Format oma.Format
	// Transport is the place for TLS settings and proxies. The default is [http.DefaultTransport].
	Transport http.RoundTripper
	// Attempts is the most times that one request is sent. The default is 5.
	Attempts int
}

// A Client uses one box. It is safe for concurrent use, and there is nothing to close.
type Client struct {
	http     *http.Client
	bearer   bearer
	format   oma.Format
	attempts int

	root     *url.URL // of the store, ending in a slash
	boxes    string   // the URL of a box, less its id
	box      string
	channels string
}

// New checks the settings. It makes no request.
func New(config Config) (*Client, error) {
	store, err := parseRoot(config.URL)
	if err != nil {
		return nil, fmt.Errorf("the URL of the store: %w", err)
	}
	notifier, err := parseRoot(cmp.Or(config.NotificationURL, config.URL))
	if err != nil {
		return nil, fmt.Errorf("the URL of the notification server: %w", err)
	}
	format := oma.Format(strings.ToUpper(string(cmp.Or(config.Format, oma.JSON))))
	if format != oma.JSON && format != oma.XML {
		return nil, fmt.Errorf("the format %q is neither JSON nor XML", config.Format)
	}
	c := &Client{
		bearer:   bearer{next: cmp.Or(config.Transport, http.DefaultTransport), token: config.Token, origins: [2]string{origin(store), origin(notifier)}},
		format:   format,
		attempts: cmp.Or(config.Attempts, defaultAttempts),
		root:     store,
		boxes:    store.String() + "nms/v1/" + escape(cmp.Or(config.StoreName, defaultStoreName)) + "/",
		channels: notifier.String() + channel.BasePath[1:] + "/" + escape(tokenOwner) + "/channels",
	}
	c.http = &http.Client{Transport: c.bearer, CheckRedirect: checkRedirect}
	return c.WithBox(config.Box), nil
}

// WithBox returns a client of another box that shares the connections and the token of c.
func (c *Client) WithBox(mcdataID string) *Client {
	other := *c
	other.box = c.boxes + escape(cmp.Or(mcdataID, tokenOwner))
	return &other
}

// ID returns the id in a resourceURL. Unlike the URL, it does not depend on how the store is reached.
func ID(resourceURL string) string {
	id := resourceURL[strings.LastIndexByte(resourceURL, '/')+1:]
	if decoded, err := url.PathUnescape(id); err == nil {
		return decoded
	}
	return id
}

func parseRoot(text string) (*url.URL, error) {
	root, err := url.Parse(strings.TrimRight(strings.TrimSpace(text), "/") + "/")
	if err != nil || root.Scheme != "http" && root.Scheme != "https" || root.Hostname() == "" || root.RawQuery != "" || root.Fragment != "" || root.User != nil {
		return nil, fmt.Errorf("write %q as https://HOST[:PORT][/PATH]", text)
	}
	return root, nil
}

// escape encodes every reserved character of a URL variable, as the OMA APIs require.
func escape(variable string) string {
	if variable == "." || variable == ".." {
		return strings.Repeat("%2E", len(variable))
	}
	return strings.ReplaceAll(url.QueryEscape(variable), "+", "%20")
}

// member returns the URL of a resource that is given by its URL or by its id in a collection.
func member(collection, resource string) string {
	if !strings.Contains(resource, "/") {
		return collection + "/" + escape(resource)
	}
	return resolve(collection, resource)
}

// resolve makes a link absolute. A malformed one is left for the request to refuse.
func resolve(base, link string) string {
	from, err := url.Parse(base)
	if err != nil {
		return link
	}
	to, err := from.Parse(link)
	if err != nil {
		return link
	}
	return to.String()
}

func (c *Client) objectURL(object string) string { return member(c.box+"/objects", object) }
func (c *Client) folderURL(folder string) string { return member(c.box+"/folders", folder) }
