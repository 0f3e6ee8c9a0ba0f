package client

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
)

const (
	listsAhead   = 16 // received, and waiting to be applied
	leaveTimeout = 3 * time.Second
)

// position is where a follower stands. It is the stored form of a checkpoint too.
type position struct {
	Token        string `json:"restartToken,omitempty"`
	Channel      string `json:"channel,omitempty"`
	Subscription string `json:"subscription,omitempty"`
}

// A listener is told what a follower learns. After an error, the follower's token stays where it was.
type listener interface {
	// connected is called once notifications are being queued. Unless
	// it is continuous, the changes before now will not be among them.
	connected(ctx context.Context, continuous bool) error
	// received gets each list once, in order, with none left out.
	received(ctx context.Context, list nms.EventList) error
	// checked is called at each interval.
	checked(ctx context.Context) error
}

// A follower keeps a channel and a subscription alive, and makes one gapless
// stream of what comes through them (TS 24.282 §21.2.14A, §21.2.22).
type follower struct {
	client   *Client
	options  SyncOptions
	listener listener
	position

	channel      channel.Channel
	callbackData string // tells the lists of this subscription from those of an earlier one
	next         uint64 // the index of the list that is due
	overdue      uint64 // the index of a list that had been sent, but had not come, at the last check

	channelLife, subscriptionLife time.Duration // as granted
}

// run follows until ctx ends or an error that waiting cannot mend.
func (f *follower) run(ctx context.Context) error {
	defer f.leave(ctx)
	return f.options.persist(ctx, f.session)
}

// leave deletes the subscription and the channel. If it cannot, they expire.
func (f *follower) leave(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaveTimeout)
	defer cancel()
	hasty := *f.client
	hasty.attempts = 1
	for _, resource := range []string{f.Subscription, f.Channel} {
		if resource != "" {
			_ = hasty.remove(ctx, resource)
		}
	}
	f.Subscription, f.Channel = "", ""
}

func (f *follower) session(ctx context.Context, healthy func()) error {
	if err := f.ensureChannel(ctx); err != nil {
		return err
	}
	if err := f.ensureSubscription(ctx); err != nil {
		return err
	}
	receiving, stop := context.WithCancel(ctx)
	lists, failed := make(chan nms.EventList, listsAhead), make(chan error, 1)
	var receiver sync.WaitGroup
	receiver.Go(func() {
		failed <- f.client.receive(receiving, f.channel, lists)
		close(lists)
	})
	defer receiver.Wait()
	defer stop()

	check := time.NewTimer(f.checkInterval())
	defer check.Stop()
	for {
		var err error
		select {
		case list, open := <-lists:
			if !open {
				return lost(<-failed)
			}
			err = f.take(ctx, list)
		case <-check.C:
			err = f.check(ctx)
			check.Reset(f.checkInterval())
		}
		if err != nil {
			return err
		}
		healthy()
	}
}

// lost makes the disappearance of a channel or a subscription a reason to connect again.
func lost(err error) error {
	if errors.Is(err, ErrNotFound) {
		return fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return err
}

func (f *follower) ensureChannel(ctx context.Context) error {
	if f.channel.ResourceURL != "" {
		if err := f.renewChannel(ctx); !errors.Is(err, ErrNotFound) {
			return err
		}
	}
	f.leave(ctx) // whatever a lost channel, or a process that crashed, left behind
	wanted := channel.Channel{ClientCorrelator: rand.Text(), Type: channel.WebSockets, Data: &channel.Data{}, Lifetime: new(f.options.seconds())}
	if f.options.Method != ByWebSocket {
		wanted.Type, wanted.Data.MaxWaitTime = channel.LongPolling, new(uint32(0))
	}
	f.channel = channel.Channel{}
	created, err := f.client.CreateChannel(ctx, wanted)
	if err != nil {
		return err
	}
	if created.ResourceURL == "" || created.CallbackURL == "" || valueOf(created.Data).ChannelURL == "" {
		return errors.New("the new channel lacks a resourceURL, a callbackURL or a channelURL")
	}
	created.Type = wanted.Type
	f.channel, f.Channel, f.channelLife = created, member(f.client.channels, created.ResourceURL), lifeOf(created.Lifetime)
	return nil
}

func (f *follower) renewChannel(ctx context.Context) error {
	granted, err := f.client.RenewChannel(ctx, f.Channel, f.options.seconds())
	if refusal, ok := errors.AsType[*Error](err); ok && refusal.Status == http.StatusMethodNotAllowed {
		return nil // optional for long polling, where each poll renews
	}
	if err == nil {
		f.channelLife = lifeOf(&granted)
	}
	return err
}

func (f *follower) ensureSubscription(ctx context.Context) error {
	if f.Subscription != "" && f.Token != "" {
		switch err := f.rewind(ctx); {
		case err == nil:
			return f.listener.connected(ctx, true)
		case !errors.Is(err, ErrNotFound) && !errors.Is(err, ErrInvalid):
			return err
		}
	}
	if f.Subscription != "" {
		_ = f.client.Unsubscribe(ctx, f.Subscription) // it is gone, or it expires
		f.Subscription = ""
	}
	created, err := f.subscribe(ctx, f.Token)
	continuous := f.Token != ""
	if continuous && errors.Is(err, ErrInvalid) { // the store cannot read the token
		created, err = f.subscribe(ctx, "")
		continuous = false
	}
	if err != nil {
		return err
	}
	f.Subscription, f.subscriptionLife = f.client.subscriptionURL(created.ResourceURL), lifeOf(created.Duration)
	f.next, f.overdue = 1, 0
	if !continuous {
		f.Token = created.RestartToken
	}
	return f.listener.connected(ctx, continuous)
}

func (f *follower) subscribe(ctx context.Context, token string) (nms.Subscription, error) {
	f.callbackData = rand.Text()
	return f.client.Subscribe(ctx, nms.Subscription{
		CallbackReference:    oma.CallbackReference{NotifyURL: f.channel.CallbackURL, CallbackData: f.callbackData, NotificationFormat: f.client.format},
		Duration:             new(f.options.seconds()),
		Filter:               f.options.Filter,
		ClientCorrelator:     f.callbackData,
		RestartToken:         token,
		ObjectAttributeNames: f.options.Attributes,
	})
}

// update renews the subscription, rewinds it if there is a token, and returns the index of its next list.
func (f *follower) update(ctx context.Context, token string) (uint64, error) {
	updated, err := f.client.UpdateSubscription(ctx, f.Subscription, nms.SubscriptionUpdate{Duration: new(f.options.seconds()), RestartToken: token})
	if err == nil {
		f.subscriptionLife = lifeOf(updated.Duration)
	}
	return updated.Index, err
}

// rewind has the store send again all that follows the token. The lists on their way are void.
func (f *follower) rewind(ctx context.Context) error {
	if f.Token == "" {
		return fmt.Errorf("%w: a notification was lost before the first restart token came", ErrUnavailable)
	}
	next, err := f.update(ctx, f.Token)
	if err == nil {
		f.next, f.overdue = next, 0
	}
	return err
}

func (f *follower) take(ctx context.Context, list nms.EventList) error {
	switch indexed := list.Index != 0 && f.next != 0; {
	case list.CallbackData != f.callbackData, indexed && list.Index < f.next:
		return nil
	case indexed && list.Index > f.next:
		return lost(f.rewind(ctx))
	}
	if err := f.listener.received(ctx, list); err != nil {
		return err
	}
	f.Token = cmp.Or(list.RestartToken, f.Token)
	if list.Index != 0 {
		f.next = list.Index + 1
	}
	return nil
}

// check renews both lifetimes, and finds the loss of a list that no later one has followed.
func (f *follower) check(ctx context.Context) error {
	if err := f.renewChannel(ctx); err != nil {
		return lost(err)
	}
	upcoming, err := f.update(ctx, "")
	switch {
	case err != nil || upcoming == 0 || f.next == 0 || upcoming == f.next:
	case upcoming < f.next, f.overdue == f.next: // an index that went back would pass new lists off as repeats
		err = f.rewind(ctx)
	default:
		f.overdue = f.next // it may be on its way
	}
	if err != nil {
		return lost(err)
	}
	return f.listener.checked(ctx)
}

func (f *follower) checkInterval() time.Duration {
	return min(f.options.Interval, f.channelLife/3, f.subscriptionLife/3)
}

func lifeOf(seconds *uint32) time.Duration {
	return cmp.Or(time.Duration(valueOf(seconds))*time.Second, defaultLifetime)
}
