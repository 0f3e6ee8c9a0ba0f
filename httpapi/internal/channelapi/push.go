package channelapi

import (
	"context"
	"encoding/json"
	"net/http"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/notify/channels"
)

// gatewayRequest is what the push gateway gets. No standard covers this hop; docs/sync.md describes it.
type gatewayRequest struct {
	SubType           string `json:"channelSubType"`
	SubTypeVersion    string `json:"channelSubTypeVersion"`
	RegistrationToken string `json:"registrationToken"`
	ContentType       string `json:"contentType"`
	Message           string `json:"message"` // for the device
}

// PushThrough returns the way to reach the devices of NativeChannel channels through the operator's gateway.
func PushThrough(client *http.Client, gatewayURL string) channels.PushFunc {
	return func(ctx context.Context, m channels.PushMessage) error {
		device := m.Channel.Device
		format, _ := oma.ParseContentType(m.Channel.MediaType)
		message, err := encodeList(format, m.Notifications, nil)
		if err != nil {
			return err
		}
		if !m.PollUntil.IsZero() {
			message = channel.EncodeList(format, [][]byte{oma.Encode(format, channel.LargePollingNotification{
				ChannelURL: resourceURL(device.BaseURL, m.Channel.Ref) + largePollPath, ChannelExpiry: m.PollUntil,
			})}, nil)
		}
		body, err := json.Marshal(gatewayRequest{
			SubType: device.Service, SubTypeVersion: device.Version, RegistrationToken: device.Token,
			ContentType: format.MediaType(), Message: string(message),
		})
		if err != nil {
			return err
		}
		return egress.Post(ctx, client, gatewayURL, oma.JSON.MediaType(), body)
	}
}
