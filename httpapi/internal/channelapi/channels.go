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
	rest.Handle(g, rest.Operation{
		ID: "listChannels", Method: http.MethodGet, Access: rest.ByOwner,
		Summary: "List your channels",
	}, a.listChannels)
	rest.HandleWithBody(g, rest.Operation{
		ID: "createChannel", Method: http.MethodPost, Access: rest.ByOwner,
		Summary:     "Create a channel",
		Description: "Give its callbackURL to subscriptions, and collect from its channelURL (TS 24.282 §21.2.19).",
		Refusals:    rest.CorrelatorRefusals,
	}, a.createChannel)
	rest.Handle(g, rest.Operation{
		ID: "getChannel", Method: http.MethodGet, Path: "/{channelId}", Access: rest.ByOwner,
		Summary: "Read a channel",
	}, a.getChannel)
	rest.Handle(g, rest.Operation{
		ID: "deleteChannel", Method: http.MethodDelete, Path: "/{channelId}", Access: rest.ByOwner,
		Summary: "Delete a channel", Description: "Its queue goes with it, and an open poll ends with 404 (TS 24.282 §21.2.20).",
	}, a.deleteChannel)
}

// Notification Channel §6.4
func (a *api) registerLifetime(g rest.Group) {
	const path = "/{channelId}/channelLifetime"
	rest.Handle(g, rest.Operation{
		ID: "getChannelLifetime", Method: http.MethodGet, Path: path, Access: rest.ByOwner,
		Summary: "Read what is left of a channel's lifetime",
	}, a.getLifetime)
	rest.HandleWithBody(g, rest.Operation{
		ID: "setChannelLifetime", Method: http.MethodPut, Path: path, Access: rest.ByOwner,
		Summary: "Give a channel a new lifetime", Description: "Later polls reset it to this value (TS 24.282 §21.2.21).",
	}, a.setLifetime)
}

func (a *api) getChannel(c *rest.Call, p *channelParams) (channel.Channel, error) {
	found, err := a.hub.Get(c.Context(), p.ref(c))
	return channelView(c.BaseURL(), found), err
}

func (a *api) deleteChannel(c *rest.Call, p *channelParams) (rest.NoContent, error) {
	return rest.NoContent{}, a.hub.Delete(c.Context(), p.ref(c))
}

func (a *api) getLifetime(c *rest.Call, p *channelParams) (channel.Lifetime, error) {
	found, err := a.hub.Get(c.Context(), p.ref(c))
	return channel.Lifetime{Lifetime: rest.Seconds(found.Remaining)}, err
}

func (a *api) setLifetime(c *rest.Call, p *channelParams, wish *channel.Lifetime) (channel.Lifetime, error) {
	found, err := a.hub.SetLifetime(c.Context(), p.ref(c), rest.Duration(cmp.Or(wish, &channel.Lifetime{}).Lifetime))
	return channel.Lifetime{Lifetime: rest.Seconds(found.Remaining)}, err
}

func (a *api) listChannels(c *rest.Call, _ *rest.NoParams) (channel.List, error) {
	found, err := a.hub.List(c.Context(), c.Box)
	if err != nil {
		return channel.List{}, err
	}
	list := channel.List{ResourceURL: channelsURL(c.BaseURL(), c.Box.String())}
	for _, each := range found {
		list.Channels = append(list.Channels, channelView(c.BaseURL(), each))
	}
	return list, nil
}

func (a *api) createChannel(c *rest.Call, _ *rest.NoParams, wire channel.Channel) (rest.Leased[channel.Channel], error) {
	settings, err := a.settingsOf(c, wire)
	if err != nil {
		return rest.Leased[channel.Channel]{}, err
	}
	made, isNew, err := a.hub.Create(c.Context(), c.Box, settings, rest.Duration(wire.Lifetime))
	if err != nil {
		return rest.Leased[channel.Channel]{}, rest.AsCorrelatorClash(err, channels.ErrCorrelator, wire.ClientCorrelator)
	}
	view := channelView(c.BaseURL(), made)
	return rest.Lease(isNew, view.ResourceURL, view), nil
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
	case channels.Socket:
	}
	return s, err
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
