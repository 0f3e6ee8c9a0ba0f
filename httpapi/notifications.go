package httpapi

import (
	"net/http"

	"mcstore.example/mcstore/httpapi/internal/apidocs"
	"mcstore.example/mcstore/httpapi/internal/channelapi"
	"mcstore.example/mcstore/httpapi/internal/nmsapi"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/notify/channels"
	"mcstore.example/mcstore/internal/notify/subscriptions"
)

// DefaultPollTimeout is the default of [Config.PollTimeout].
const DefaultPollTimeout = channelapi.DefaultPollTimeout

// EncodeNotification writes a subscription's notification as an nmsEventList.
func EncodeNotification(n subscriptions.Notification) []byte { return nmsapi.EncodeNotification(n) }

// PushThrough returns the way to reach the devices of NativeChannel channels through a gateway.
func PushThrough(client *http.Client, gatewayURL string) channels.PushFunc {
	return channelapi.PushThrough(client, gatewayURL)
}

// NewNotificationServer is [New] for the notification server alone. Of the store's parts it needs only Channels.
func NewNotificationServer(config Config) (http.Handler, error) {
	server, err := rest.NewServer(rest.Config{
		Tokens: config.Tokens, PublicURL: config.PublicURL, Version: config.Version, Limits: config.Limits, Logger: config.Logger,
		Telemetry: config.Telemetry,
	})
	if err != nil {
		return nil, err
	}
	channelapi.Register(server, config.Channels, config.PollTimeout)
	registerHealth(server, config.Ready)
	registerMetrics(server, config)
	apidocs.Register(server)
	server.HandlePage(rest.Page{ID: "welcome", Method: http.MethodGet, Path: "/", Access: rest.ByAnyone}, func(c *rest.Call) {
		c.Header().Set("Location", "docs") // relative, so that it holds under any public URL
		c.Writer().WriteHeader(http.StatusSeeOther)
	})
	return server, nil
}
