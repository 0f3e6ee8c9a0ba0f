package main

import (
	"context"
	"fmt"
	"net/http"
	"path"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/extract"
	"mcstore.example/mcstore/internal/notify/channels"
)

// The ordinary users of the fairness run leave the machine room, so that their delay is the costly user's doing.
const (
	ordinaryUsers = 100
	ordinaryRate  = 100
)

// The default limits, which the costly user goes up to.
const (
	mostCriteria      = 256
	mostSubscriptions = channels.DefaultMaxPerUser // to one box, and each has a channel
)

// A costlyUser is one user who asks for as much work as the limits allow.
type costlyUser struct {
	store *store
	name  string
	done  atomic.Int64 // requests that were answered
}

// A habit prepares a box, and returns requests that are then repeated side by side, each on its own connection.
type habit func(ctx context.Context, box *nmsBox) ([]func(*nmsBox) error, error)

var habits = []struct {
	name    string
	prepare habit
}{
	{"flags a longest text, under 100 subscriptions of 256 text criteria", filterLongText},
	{"searches longest texts with 256 text criteria, on 16 connections", searchLongTexts},
	{"replays 2,000 messages with their attributes to 100 channels", replayEverything},
	{"deposits longest texts", depositLongTexts},
	{"deposits 500 messages in each request", depositInBulk},
}

// fairness measures what ordinary users wait while one user is costly, beside what they wait just before.
func (b *bench) fairness(ctx context.Context, s *store) error {
	others, hangUp, err := s.openDevices(ctx, ordinaryUsers)
	if err != nil {
		return err
	}
	defer hangUp()
	b.say("%d users deposit %d messages a second in all, and listen. Times are their p99 in ms.", ordinaryUsers, ordinaryRate)
	b.table("One other user", "Their requests", "Deposit, quiet", "Loaded", "Ratio", "Deposit to device, quiet", "Loaded", "Ratio")
	for i, h := range habits {
		u := &costlyUser{store: s, name: fmt.Sprint("costly-", i)}
		box, err := s.connect(ctx, tokens.User, u.name)
		if err != nil {
			return err
		}
		requests, err := h.prepare(ctx, box)
		if err != nil {
			return err
		}
		if err := s.settle(ctx); err != nil {
			return err
		}
		quiet, err := others.measure(ctx, ordinaryRate, b.duration)
		if err != nil {
			return err
		}
		var loaded delays
		err = u.repeatDuring(ctx, requests, func() (err error) {
			loaded, err = others.measure(ctx, ordinaryRate, b.duration)
			return err
		})
		if err != nil {
			return fmt.Errorf("the user who %s: %w", h.name, err)
		}
		cells := []string{h.name, count(int(u.done.Load()))}
		for _, pair := range [][2]sample{{quiet.deposits, loaded.deposits}, {quiet.notifications, loaded.notifications}} {
			before, during := pair[0].percentile(99), pair[1].percentile(99)
			cells = append(cells, millis(before), millis(during), times(during.Seconds()/before.Seconds()))
		}
		b.row(cells...)
		if err := box.unsubscribe(); err != nil {
			return err
		}
	}
	return nil
}

// repeatDuring keeps the requests going from a second before the measurement until its end.
func (u *costlyUser) repeatDuring(ctx context.Context, requests []func(*nmsBox) error, measurement func() error) error {
	ctx, stop := context.WithCancel(ctx)
	var all errgroup.Group
	for _, request := range requests {
		all.Go(func() error {
			box, err := u.store.connect(ctx, tokens.User, u.name)
			for err == nil && ctx.Err() == nil {
				if err = request(box); err == nil {
					u.done.Add(1)
				}
			}
			if ctx.Err() != nil {
				return nil //nolint:nilerr // stopping closes the connection
			}
			return err
		})
	}
	all.Go(func() error {
		defer stop()
		time.Sleep(time.Second)
		return measurement()
	})
	return all.Wait()
}

// longestText is as much as the store reads of one message. Its accents make folding slow.
func longestText() string {
	var text strings.Builder
	for n := 0; text.Len() < extract.MaxTextBytes; n++ {
		text.WriteString(strings.ReplaceAll(messageOf(n).text, "e", "é"))
	}
	return text.String()
}

func (b *nmsBox) depositText(text string) (stored, error) {
	b.form = append(append(append(b.form[:0], rootPart+`{"object":{}}`+attachmentPart...), text...), formEnd...)
	if err := b.do(http.MethodPost, b.box+"/objects", formType, b.form, http.StatusCreated); err != nil {
		return stored{}, err
	}
	if ids := b.objectIDs(); len(ids) == 1 {
		return stored{id: ids[0]}, nil
	}
	return stored{}, b.wrongAnswer("one object")
}

// absentTexts are criteria that no message meets, so that each is looked for to the end, and that no index rules out.
func absentTexts() *nms.SearchCriteria {
	criteria := &nms.SearchCriteria{Operator: "Or"}
	for n := range mostCriteria {
		criteria.Criteria = append(criteria.Criteria, nms.SearchCriterion{Type: "AllTextAttributes", Value: fmt.Sprintf("é %c %c é", 'a'+n/16, 'a'+n%16)})
	}
	return criteria
}

// subscribeAll makes as many subscriptions as a user may, each with a channel of its own.
func (b *nmsBox) subscribeAll(wanted nms.Subscription) (subscriptions []nms.Subscription, polls []string, err error) {
	for range mostSubscriptions {
		var made channel.Channel
		if err := b.create("/notificationchannel/v1/"+path.Base(b.box)+"/channels", channel.Channel{Type: channel.LongPolling}, &made); err != nil {
			return nil, nil, err
		}
		var subscription nms.Subscription
		wanted.CallbackReference.NotifyURL = made.CallbackURL
		if err := b.create(b.box+"/subscriptions", wanted, &subscription); err != nil {
			return nil, nil, err
		}
		subscriptions, polls = append(subscriptions, subscription), append(polls, b.pathOf(made.Data.ChannelURL))
	}
	return subscriptions, polls, nil
}

func filterLongText(_ context.Context, box *nmsBox) ([]func(*nmsBox) error, error) {
	long, err := box.depositText(longestText())
	if err != nil {
		return nil, err
	}
	_, _, err = box.subscribeAll(nms.Subscription{Filter: absentTexts()})
	return []func(*nmsBox) error{func(b *nmsBox) error {
		time.Sleep(100 * time.Millisecond) // each change already makes more work than is done in that time
		if err := b.markSeen(long); err != nil {
			return err
		}
		return b.do(http.MethodDelete, b.box+"/objects/"+long.id+"/flags/%5CSeen", oma.JSON.MediaType(), nil, http.StatusNoContent)
	}}, err
}

func searchLongTexts(_ context.Context, box *nmsBox) (requests []func(*nmsBox) error, err error) {
	const texts = 4
	for range texts {
		if _, err := box.depositText(longestText()); err != nil {
			return nil, err
		}
	}
	for range connections {
		requests = append(requests, func(b *nmsBox) error {
			err := b.post(b.box+"/objects/operations/search", nms.SelectionCriteria{SearchCriteria: absentTexts()}, http.StatusOK)
			if err != nil && strings.Contains(string(b.response), "too many of your searches") {
				return nil
			}
			return err
		})
	}
	return requests, nil
}

func replayEverything(ctx context.Context, box *nmsBox) (requests []func(*nmsBox) error, err error) {
	if _, err := fill(ctx, []mailbox{box}, 0, 2000); err != nil {
		return nil, err
	}
	var names []string
	for _, a := range messageOf(0).attributes {
		names = append(names, a.name)
	}
	subscriptions, polls, err := box.subscribeAll(nms.Subscription{ObjectAttributeNames: names, InlineImdn: true})
	for i, subscription := range subscriptions {
		const first = "t0-0000000000000000"
		requests = append(requests, func(b *nmsBox) error {
			if err := b.post(b.pathOf(subscription.ResourceURL), nms.SubscriptionUpdate{RestartToken: first}, http.StatusOK); err != nil {
				return err
			}
			return b.post(polls[i], channel.PollRequest{}, http.StatusOK)
		})
	}
	return requests, err
}

func depositLongTexts(context.Context, *nmsBox) ([]func(*nmsBox) error, error) {
	text := longestText()
	return []func(*nmsBox) error{func(b *nmsBox) error {
		_, err := b.depositText(text)
		return err
	}}, nil
}

func depositInBulk(context.Context, *nmsBox) ([]func(*nmsBox) error, error) {
	return []func(*nmsBox) error{func(b *nmsBox) error {
		_, err := b.depositAll(0, fillBatch)
		return err
	}}, nil
}
