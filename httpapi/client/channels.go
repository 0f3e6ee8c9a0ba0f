package client

import (
	"cmp"
	"context"
	"fmt"
	"net/http"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/oma"
)

// CreateChannel creates a notification channel for the token's owner (TS 24.282 §21.2.19).
// It is tried again only if the channel has a ClientCorrelator.
func (c *Client) CreateChannel(ctx context.Context, wanted channel.Channel) (channel.Channel, error) {
	if wanted.Data != nil {
		data := *wanted.Data
		data.XMLType, wanted.Data = cmp.Or(data.XMLType, wanted.Type.DataType()), &data
	}
	request := post(c.channels, wanted)
	request.once = wanted.ClientCorrelator == ""
	return ask[channel.Channel](ctx, c, request)
}

// Channels returns the channels of the token's owner.
func (c *Client) Channels(ctx context.Context) ([]channel.Channel, error) {
	list, err := ask[channel.List](ctx, c, get(c.channels))
	return list.Channels, err
}

// Channel retrieves a channel.
func (c *Client) Channel(ctx context.Context, resource string) (channel.Channel, error) {
	return ask[channel.Channel](ctx, c, get(member(c.channels, resource)))
}

// DeleteChannel deletes a channel, which ends its poll or socket (TS 24.282 §21.2.20).
func (c *Client) DeleteChannel(ctx context.Context, resource string) error {
	return c.remove(ctx, member(c.channels, resource))
}

// ChannelLifetime returns the seconds that a channel has left.
func (c *Client) ChannelLifetime(ctx context.Context, resource string) (uint32, error) {
	left, err := ask[channel.Lifetime](ctx, c, get(member(c.channels, resource)+"/channelLifetime"))
	return valueOf(left.Lifetime), err
}

// RenewChannel asks for a new lifetime in seconds, or with 0 for the server's
// default, and returns the one granted (TS 24.282 §21.2.21).
func (c *Client) RenewChannel(ctx context.Context, resource string, seconds uint32) (uint32, error) {
	var wanted channel.Lifetime
	if seconds > 0 {
		wanted.Lifetime = &seconds
	}
	granted, err := ask[channel.Lifetime](ctx, c, put(member(c.channels, resource)+"/channelLifetime", wanted))
	return valueOf(granted.Lifetime), err
}

// Poll waits at the channelURL of a LongPolling channel, or of a large poll, until there are
// notifications or the server's time is up (TS 24.282 §21.2.22). After an error, notifications
// may have been lost: rewind the subscription. [Client.Watch] and [Client.Sync] see to that.
func (c *Client) Poll(ctx context.Context, channelURL string) (message channel.Message, err error) {
	r, err := c.newRequest(ctx, post(resolve(c.channels, channelURL), channel.PollRequest{}))
	if err != nil {
		return message, err
	}
	err = c.exchange(r, false, func(response *http.Response) error {
		data, err := readAnswer(ctx, response)
		if err != nil || len(data) == 0 {
			return err
		}
		format, charset := oma.ParseContentType(response.Header.Get("Content-Type"))
		if message, err = channel.DecodeMessage(format, data, charset); err != nil {
			return fmt.Errorf("the answer is not a list of notifications: %w", err)
		}
		return nil
	})
	return message, err
}

func valueOf[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
