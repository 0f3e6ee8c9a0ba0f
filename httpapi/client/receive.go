package client

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/network/retry"
)

const (
	// longestSilence is longer than any server holds a poll. After it the connection counts as dead.
	longestSilence = 5 * time.Minute
	// shortestPoll keeps a server that holds no poll from being asked without a pause.
	shortestPoll = 250 * time.Millisecond
)

var errSilent = fmt.Errorf("%w: the channel has been silent for %s", ErrUnavailable, longestSilence)

// receive passes on the event lists of a channel until it fails.
func (c *Client) receive(ctx context.Context, from channel.Channel, lists chan<- nms.EventList) error {
	next := func(ctx context.Context) (channel.Message, error) { return c.pacedPoll(ctx, from.Data.ChannelURL) }
	if from.Type == channel.WebSockets {
		socket, err := c.OpenSocket(ctx, from.Data.ChannelURL)
		if err != nil {
			return err
		}
		defer socket.keepAlive(ctx)()
		next = socket.Receive
	}
	for {
		waiting, cancel := context.WithTimeoutCause(ctx, longestSilence, errSilent)
		message, err := next(waiting)
		cancel()
		if err != nil {
			return err
		}
		for _, list := range message.EventLists {
			select {
			case lists <- list:
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
	}
}

func (c *Client) pacedPoll(ctx context.Context, channelURL string) (channel.Message, error) {
	started := time.Now()
	message, err := c.Poll(ctx, channelURL)
	if errors.Is(err, ErrConflict) { // a poll of ours that a proxy delayed has taken over
		return message, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	if err == nil && len(message.EventLists) == 0 {
		err = retry.Sleep(ctx, shortestPoll-time.Since(started))
	}
	return message, err
}

// keepAlive sends connChecks, whose answers break the silence of a sound socket. Stop closes the socket.
func (s *Socket) keepAlive(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var checking sync.WaitGroup
	checking.Go(func() {
		for retry.Sleep(ctx, longestSilence/5) == nil {
			if s.Check(ctx) != nil {
				return // Receive fails too
			}
		}
	})
	return func() {
		cancel()
		checking.Wait()
		_ = s.Close()
	}
}
