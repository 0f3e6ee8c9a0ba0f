package channelapi

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/notify/channels"
)

const (
	defaultMaxNotifications = 100
	mostNotifications       = 1000
	maxFieldBytes           = 4 << 10
	defaultSubTypeVersion   = "1.0"
)

var (
	types = map[channels.Kind]channel.Type{channels.Poll: channel.LongPolling, channels.Socket: channel.WebSockets, channels.Push: channel.NativeChannel}
	// kinds has WebSocket because TS 24.282 §21.2.22.1 spells it so.
	kinds = map[string]channels.Kind{"longpolling": channels.Poll, "websockets": channels.Socket, "websocket": channels.Socket, "nativechannel": channels.Push}
	// pushServices has FCM, the later name of GCM, because shipped clients send it.
	pushServices = []string{"GCM", "FCM", "APNS", "WNS"}
)

// Notification Channel §6.1, §6.2
func (a *api) registerChannels(g rest.Group) {
	rest.Register(g, rest.Operation{
		ID: "listChannels", Method: http.MethodGet, Access: rest.ByOwner,
		Summary: "List your channels", Responses: []rest.Response{{Status: http.StatusOK, Body: channel.List{}}},
	}, a.listChannels)
	rest.Register(g, rest.Operation{
		ID: "createChannel", Method: http.MethodPost, Access: rest.ByOwner,
		Summary:     "Create a channel",
		Description: "Give its callbackURL to subscriptions, and collect from its channelURL (TS 24.282 §21.2.19).",
		Request:     channel.Channel{},
		Responses: []rest.Response{
			{Status: http.StatusCreated, Body: channel.Channel{}},
			{Status: http.StatusOK, Description: "The clientCorrelator is that of this channel, which has been renewed.", Body: channel.Channel{}},
			rest.CorrelatorClash,
		},
	}, a.createChannel)
	rest.Register(g, rest.Operation{
		ID: "getChannel", Method: http.MethodGet, Path: "/{channelId}", Access: rest.ByOwner,
		Summary: "Read a channel", Responses: []rest.Response{{Status: http.StatusOK, Body: channel.Channel{}}},
	}, func(c *rest.Call, p *channelParams) error {
		found, err := a.hub.Get(c.Context(), p.ref(c))
		if err != nil {
			return err
		}
		return c.Reply(http.StatusOK, channelView(c.BaseURL(), found))
	})
	rest.Register(g, rest.Operation{
		ID: "deleteChannel", Method: http.MethodDelete, Path: "/{channelId}", Access: rest.ByOwner,
		Summary: "Delete a channel", Description: "Its queue goes with it, and an open poll ends with 404 (TS 24.282 §21.2.20).",
		Responses: []rest.Response{{Status: http.StatusNoContent}},
	}, func(c *rest.Call, p *channelParams) error {
		if err := a.hub.Delete(c.Context(), p.ref(c)); err != nil {
			return err
		}
		return c.NoContent()
	})
}

// Notification Channel §6.4
func (a *api) registerLifetime(g rest.Group) {
	const path = "/{channelId}/channelLifetime"
	responses := []rest.Response{{Status: http.StatusOK, Body: channel.Lifetime{}}}
	reply := func(c *rest.Call, found channels.Channel, err error) error {
		if err != nil {
			return err
		}
		return c.Reply(http.StatusOK, channel.Lifetime{Lifetime: rest.Seconds(found.Remaining)})
	}
	rest.Register(g, rest.Operation{
		ID: "getChannelLifetime", Method: http.MethodGet, Path: path, Access: rest.ByOwner,
		Summary: "Read what is left of a channel's lifetime", Responses: responses,
	}, func(c *rest.Call, p *channelParams) error {
		found, err := a.hub.Get(c.Context(), p.ref(c))
		return reply(c, found, err)
	})
	rest.Register(g, rest.Operation{
		ID: "setChannelLifetime", Method: http.MethodPut, Path: path, Access: rest.ByOwner,
		Summary: "Give a channel a new lifetime", Description: "Later polls reset it to this value (TS 24.282 §21.2.21).",
		Request: channel.Lifetime{}, OptionalRequest: true, Responses: responses,
	}, func(c *rest.Call, p *channelParams) error {
		var wish channel.Lifetime
		if err := c.ReadOptional(&wish); err != nil {
			return err
		}
		found, err := a.hub.SetLifetime(c.Context(), p.ref(c), rest.Duration(wish.Lifetime))
		return reply(c, found, err)
	})
}

func (a *api) listChannels(c *rest.Call, _ *rest.NoParams) error {
	found, err := a.hub.List(c.Context(), c.Box)
	if err != nil {
		return err
	}
	list := channel.List{ResourceURL: channelsURL(c.BaseURL(), c.Box.String())}
	for _, each := range found {
		list.Channels = append(list.Channels, channelView(c.BaseURL(), each))
	}
	return c.Reply(http.StatusOK, list)
}

func (a *api) createChannel(c *rest.Call, _ *rest.NoParams) error {
	var wire channel.Channel
	if err := c.Read(&wire); err != nil {
		return err
	}
	settings, err := a.settingsOf(c, wire)
	if err != nil {
		return err
	}
	made, isNew, err := a.hub.Create(c.Context(), c.Box, settings, rest.Duration(wire.Lifetime))
	if err != nil {
		return rest.AsCorrelatorClash(err, channels.ErrCorrelator, wire.ClientCorrelator)
	}
	view := channelView(c.BaseURL(), made)
	return c.ReplyCreated(isNew, view.ResourceURL, view)
}

func (a *api) settingsOf(c *rest.Call, wire channel.Channel) (s channels.Settings, err error) {
	data := cmp.Or(wire.Data, new(channel.Data))
	s = channels.Settings{
		Correlator: wire.ClientCorrelator, Tag: wire.ApplicationTag, MediaType: c.RequestFormat().MediaType(),
		MaxNotifications: listLimit(data.MaxNotifications),
	}
	if s.Kind, err = a.kindOf(strings.TrimSpace(string(wire.Type))); err != nil {
		return s, err
	}
	switch s.Kind {
	case channels.Poll:
		s.MaxWait = rest.Duration(data.MaxWaitTime)
	case channels.Push:
		s.Device, err = deviceOf(c, data)
	}
	return s, cmp.Or(err,
		domain.CheckText("clientCorrelator", s.Correlator, maxFieldBytes), domain.CheckText("applicationTag", s.Tag, maxFieldBytes))
}

func (a *api) kindOf(channelType string) (channels.Kind, error) {
	supported := "LongPolling, WebSockets"
	if a.hub.CanPush() {
		supported += ", NativeChannel"
	}
	switch kind, known := kinds[strings.ToLower(channelType)]; {
	case channelType == "":
		return "", rest.Invalid("channelType", "it is required: one of "+supported)
	case !known, kind == channels.Push && !a.hub.CanPush():
		return "", rest.NewError(http.StatusForbidden, "POL1023", "Notification channel type %1 not supported. Supported types: %2.", channelType, supported)
	default:
		return kind, nil
	}
}

func deviceOf(c *rest.Call, data *channel.Data) (channels.Device, error) {
	device := channels.Device{
		Service: strings.ToUpper(strings.TrimSpace(data.SubType)), Token: strings.TrimSpace(data.RegistrationToken),
		Version: cmp.Or(strings.TrimSpace(data.SubTypeVersion), defaultSubTypeVersion), BaseURL: c.BaseURL(),
	}
	if large := data.LargeDataPolling; large != nil && large.Enabled {
		device.MaxPolled = listLimit(large.MaxNotifications)
	}
	switch {
	case !slices.Contains(pushServices, device.Service):
		return device, rest.Invalid("channelSubType", "a NativeChannel needs one of "+strings.Join(pushServices, ", "))
	case device.Token == "":
		return device, rest.Invalid("registrationToken", "a NativeChannel needs one")
	}
	return device, cmp.Or(domain.CheckLine("registrationToken", device.Token, maxFieldBytes), domain.CheckLine("channelSubTypeVersion", device.Version, maxFieldBytes))
}

func listLimit(wish uint32) int {
	return int(min(cmp.Or(wish, defaultMaxNotifications), mostNotifications))
}

func channelView(base string, c channels.Channel) channel.Channel {
	view := channel.Channel{
		ClientCorrelator: c.Correlator, ApplicationTag: c.Tag, Type: types[c.Kind], Lifetime: rest.Seconds(c.Lifetime),
		CallbackURL: base + callbacksPath + c.Secret, ResourceURL: resourceURL(base, c.Ref),
	}
	data := &channel.Data{XMLType: view.Type.DataType(), MaxNotifications: uint32(c.MaxNotifications)}
	switch c.Kind {
	case channels.Poll:
		data.ChannelURL, data.MaxWaitTime = view.ResourceURL+pollPath, rest.Seconds(c.MaxWait)
	case channels.Socket:
		data.ChannelURL = "ws" + strings.TrimPrefix(view.ResourceURL, "http") + socketPath
	case channels.Push:
		data.SubType, data.RegistrationToken, data.SubTypeVersion = c.Device.Service, c.Device.Token, c.Device.Version
		if c.Device.MaxPolled > 0 {
			data.LargeDataPolling = &channel.LargeDataPolling{Enabled: true, MaxNotifications: uint32(c.Device.MaxPolled)}
		}
	}
	view.Data = data
	return view
}
