// Package channelapi is the MCData notification server: the OMA Notification Channel
// API as TS 24.282 §21.2.19 to §21.2.22 use it, and the callback URLs of MCData-11.
package channelapi

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"time"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/notify/channels"
)

// DefaultPollTimeout is below the minute after which proxies commonly give up on a request.
const DefaultPollTimeout = 50 * time.Second

const callbacksPath = channel.BasePath + "/callbacks/"

type api struct {
	hub         *channels.Hub
	pollTimeout time.Duration
}

// Register adds the operations of the API. A poll with nothing to deliver is answered
// after pollTimeout, and a silent socket is pinged as often. Zero is the default.
func Register(server *rest.Server, hub *channels.Hub, pollTimeout time.Duration) {
	a := &api{hub: hub, pollTimeout: cmp.Or(pollTimeout, DefaultPollTimeout)}
	g := rest.Group{Server: server, Prefix: channel.BasePath + "/{userId}/channels", Tag: "Notification channels"}
	a.registerChannels(g)
	a.registerLifetime(g)
	a.registerPoll(g)
	a.registerSocket(g)
	g.Prefix = ""
	a.registerCallback(g)
}

type channelParams struct {
	ChannelID string `path:"channelId"`
}

func (p *channelParams) ref(c *rest.Call) channels.Ref {
	return channels.Ref{Owner: c.Box, ID: p.ChannelID}
}

func channelsURL(base, user string) string {
	return base + channel.BasePath + "/" + strings.ReplaceAll(url.QueryEscape(user), "+", "%20") + "/channels"
}

func resourceURL(base string, ref channels.Ref) string {
	return channelsURL(base, ref.Owner.String()) + "/" + ref.ID
}

// SecretIn returns the secret in what has the form of a callback URL, or "". The
// host does not count: a channel is this store's if its secret is in this store's database.
func SecretIn(callbackURL string) string {
	_, secret, _ := strings.Cut(callbackURL, callbacksPath)
	return secret
}

// errTokenExpired ends a poll or socket that has outlived the token which opened it.
var errTokenExpired = rest.NewError(http.StatusUnauthorized, "SVC2003", "Invalid access token: %1", "it has expired").
	WithHeader("WWW-Authenticate", `Bearer error="invalid_token"`)
