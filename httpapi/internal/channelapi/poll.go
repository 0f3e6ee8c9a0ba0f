package channelapi

import (
	"errors"
	"math/rand/v2"
	"net/http"
	"time"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/notify/channels"
)

const (
	pollPath      = "/notifications"
	largePollPath = "/largePoll"

	beatsPerTimeout = 100
)

type pollParams struct {
	ChannelID string `path:"channelId"`
	Wait      uint32 `query:"wait" doc:"An extension: seconds after which to answer at the latest, if fewer than the server's own timeout."`
}

type pollAnswer struct {
	List rest.StreamOf[notificationList] `status:"200" doc:"In XML, a notificationList element that holds each nmsEventList."`
}

// notificationList is the shape of what channel.EncodeList puts together from notifications that are queued already encoded.
type notificationList struct {
	Notifications []struct {
		EventList nms.EventList `json:"nmsEventList"`
	} `json:"notificationList"`
	Complete bool `json:"ncListComplete,omitempty" doc:"Only in a large poll."`
}

// Notification Channel §6.3
func (a *api) registerPoll(g rest.Group) {
	rest.HandleWithBody(g, rest.Operation{
		ID: "pollChannel", Method: http.MethodPost, Path: "/{channelId}" + pollPath, Access: rest.ByOwner, Waits: true,
		Summary:     "Wait for notifications",
		Description: "The channelURL of a LongPolling channel. The list is empty if nothing came in time. Each poll renews the channel (TS 24.282 §21.2.22).",
		Refusals:    map[int]string{http.StatusConflict: "A newer poll has taken over."},
	}, a.poll)
	rest.HandleWithBody(g, rest.Operation{
		ID: "pollLargeData", Method: http.MethodPost, Path: "/{channelId}" + largePollPath, Access: rest.ByOwner,
		Summary:     "Collect what was too much to push",
		Description: "The channelURL in a largePollingNotification. It answers at once, and ceases to exist after ncListComplete.",
	}, a.pollLarge)
}

func (a *api) poll(c *rest.Call, p *pollParams, _ *channel.PollRequest) (pollAnswer, error) {
	timeout := a.silence()
	if p.Wait > 0 {
		timeout = min(timeout, rest.Duration(&p.Wait))
	}
	if timeout = min(timeout, time.Until(c.Caller.Expires)); timeout <= 0 {
		return pollAnswer{}, errTokenExpired
	}
	deadline := time.Now().Add(timeout)
	receiver, err := a.hub.Receive(c.Context(), channels.Ref{Owner: c.Box, ID: p.ChannelID}, channels.Poll, timeout)
	if err != nil {
		return pollAnswer{}, err
	}
	return pollAnswer{func() error {
		return c.Park(a.hub.Draining(), func(c *rest.Call) error { return answerPoll(c, receiver, deadline) }, receiver.Close)
	}}, nil
}

// silence is how long a poll or a socket may stay quiet from now: the poll timeout, less up to a tenth.
// Devices that came all at once, as after a restart, so drift apart. But it ends on a beat that
// they all share, since waking for fifty idle devices costs little more than waking for one.
func (a *api) silence() time.Duration {
	now, beat := time.Now(), a.pollTimeout/beatsPerTimeout
	return now.Add(a.pollTimeout - rand.N(a.pollTimeout/10-beat+1)).Truncate(beat).Sub(now)
}

func answerPoll(c *rest.Call, receiver *channels.Receiver, deadline time.Time) error {
	notifications, err := receiver.Next(c.Context(), deadline)
	switch {
	case errors.Is(err, channels.ErrReplaced):
		return rest.NewError(http.StatusConflict, "SVC1012", "Simultaneous channel requests not supported")
	case errors.Is(err, channels.ErrDraining):
		c.Header().Set("Connection", "close") // the next poll finds another node
	case err != nil:
		return err
	}
	return replyList(c, notifications, nil)
}

func (a *api) pollLarge(c *rest.Call, p *channelParams, _ *channel.PollRequest) (pollAnswer, error) {
	notifications, complete, err := a.hub.TakeLarge(c.Context(), p.ref(c))
	return pollAnswer{func() error { return replyList(c, notifications, &complete) }}, err
}

func replyList(c *rest.Call, notifications []channels.Notification, complete *bool) error {
	body, err := encodeList(c.Format(), notifications, complete)
	if err != nil {
		return err
	}
	return c.ReplyBytes(http.StatusOK, c.Format().MediaType(), body)
}

// encodeList converts the notifications whose subscription asked for the other format.
func encodeList(format oma.Format, notifications []channels.Notification, complete *bool) ([]byte, error) {
	bodies := make([][]byte, len(notifications))
	for i, n := range notifications {
		bodies[i] = n.Body
		if queuedAs, _ := oma.ParseContentType(n.MediaType); queuedAs != format {
			var list nms.EventList
			if err := oma.Decode(queuedAs, n.Body, "", &list); err != nil {
				return nil, errors.New("a queued notification is damaged: " + err.Error()) // not wrapped: it is no fault of the request
			}
			bodies[i] = oma.Encode(format, list)
		}
	}
	return channel.EncodeList(format, bodies, complete), nil
}
