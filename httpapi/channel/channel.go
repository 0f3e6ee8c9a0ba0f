// Package channel holds the wire types of the OMA Notification Channel API
// (OMA-TS-REST_NetAPI_NotificationChannel-V1_0 §5.2), which TS 24.282 §21.2.19 to §21.2.22 use.
//
// Read and write them with [oma.Decode] and [oma.Encode], except for what a poll
// or a socket delivers, which is read with [DecodeMessage] and written with [EncodeList].
// Durations are in seconds.
package channel

import (
	"time"

	"mcstore.example/mcstore/httpapi/oma"
)

const (
	// Namespace is the XML namespace of every document in this package.
	Namespace = "urn:oma:xml:rest:netapi:notificationchannel:1"
	// BasePath is followed by /{userId}/channels.
	BasePath = "/notificationchannel/v1"
	// Subprotocol must be offered when the channelURL of a WebSockets channel is opened.
	Subprotocol = "notificationchannel-netapi-rest.openmobilealliance.org"

	prefix = "nc"
)

// Type is how a channel delivers.
type Type string

// The types of channel.
const (
	LongPolling   Type = "LongPolling"
	WebSockets    Type = "WebSockets"
	NativeChannel Type = "NativeChannel"
	OMAPush       Type = "OMAPush"
)

// DataType is the value of [Data.XMLType] for a channel of this type.
func (t Type) DataType() string { return prefix + ":" + string(t) + "Data" }

// Channel is a queue of notifications for one device.
type Channel struct {
	ClientCorrelator string  `json:"clientCorrelator,omitempty" maxLength:"4096" doc:"Makes a repeated creation return the same channel."`
	ApplicationTag   string  `json:"applicationTag,omitempty" maxLength:"4096"`
	Type             Type    `json:"channelType" doc:"LongPolling, WebSockets or NativeChannel."`
	Data             *Data   `json:"channelData,omitempty"`
	Lifetime         *uint32 `json:"channelLifetime,omitempty" doc:"Seconds. Absent or 0 lets the server choose."`
	CallbackURL      string  `json:"callbackURL,omitempty" format:"uri-reference" doc:"Set by the server. The notifyURL for subscriptions."`
	ResourceURL      string  `json:"resourceURL,omitempty" format:"uri-reference" doc:"Set by the server."`
}

// Data holds the settings of a channel. Which fields apply depends on its type.
type Data struct {
	XMLType string `json:"-" xml:"xsi:type,attr"` // see [Type.DataType]

	ChannelURL        string            `json:"channelURL,omitempty" format:"uri-reference" doc:"Set by the server. Where to poll, or to open the socket."`
	SubType           string            `json:"channelSubType,omitempty" doc:"NativeChannel: the push service, such as GCM, APNS or WNS."`
	RegistrationToken string            `json:"registrationToken,omitempty" maxLength:"4096" checkedBy:"domain" doc:"NativeChannel: the device's address at the push service."`
	SubTypeVersion    string            `json:"channelSubTypeVersion,omitempty" maxLength:"4096" checkedBy:"domain"`
	MaxNotifications  uint32            `json:"maxNotifications,omitempty" doc:"The most notifications in one list."`
	MaxWaitTime       *uint32           `json:"maxWaitTime,omitempty" doc:"LongPolling: seconds to hold the first notification, so that more can join it."`
	LargeDataPolling  *LargeDataPolling `json:"largeDataPolling,omitempty"`
}

// LargeDataPolling lets a push channel be polled when there is too much to push.
type LargeDataPolling struct {
	Enabled          bool   `json:"pollingEnabled,omitempty"`
	MaxNotifications uint32 `json:"maxPollingNotifications,omitempty"`
}

// List holds the channels of a user.
type List struct {
	Channels    []Channel `json:"notificationChannel"`
	ResourceURL string    `json:"resourceURL" format:"uri-reference"`
}

// Lifetime asks for a new lifetime, or tells what is left of one.
type Lifetime struct {
	Lifetime *uint32 `json:"channelLifetime,omitempty" doc:"Seconds. Absent or 0 lets the server choose."`
}

// PollRequest is the body of a long poll.
type PollRequest struct{}

// LargePollingNotification is pushed in place of notifications that must be fetched.
type LargePollingNotification struct {
	ChannelURL    string    `json:"channelURL" format:"uri-reference"`
	ChannelExpiry time.Time `json:"channelExpiry"`
}

// ConnCheck asks the other end of a socket for a [ConnAck].
type ConnCheck struct {
	CheckInterval uint32 `json:"checkInterval,omitempty"`
	NewLifetime   uint32 `json:"newChannelLifetime,omitempty"` // only from a server
}

// ConnAck answers a [ConnCheck].
type ConnAck struct {
	Lifetime uint32 `json:"channelLifetime,omitempty"` // only from a server
}

func root(name string) oma.Root { return oma.Root{Name: name, Prefix: prefix, Namespace: Namespace} }

// Root implements [oma.Document].
func (Channel) Root() oma.Root { return root("notificationChannel") }

// Root implements [oma.Document].
func (List) Root() oma.Root { return root("notificationChannelList") }

// Root implements [oma.Document].
func (Lifetime) Root() oma.Root { return root("notificationChannelLifetime") }

// Root implements [oma.Document].
func (PollRequest) Root() oma.Root { return root("longPollingRequestParameters") }

// Root implements [oma.Document].
func (LargePollingNotification) Root() oma.Root { return root("largePollingNotification") }

// Root implements [oma.Document].
func (ConnCheck) Root() oma.Root { return root("connCheck") }

// Root implements [oma.Document].
func (ConnAck) Root() oma.Root { return root("connAck") }
