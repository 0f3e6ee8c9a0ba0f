// Package subscriber makes an event log a Watermill subscriber.
//
// One message is one batch of events, and the next is sent only after its ack: that keeps the order,
// and lets a handler commit many events at once.
package subscriber

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/network/retry"
)

var (
	resubscribe = retry.Backoff{First: 50 * time.Millisecond, Longest: time.Second}

	errNacked = errors.New("the batch was not handled")
)

// Checkpoints keeps how far each consumer has come. A topic is the name of a consumer, and every topic has the whole log.
type Checkpoints interface {
	// Resume returns the position to follow from. It is asked at the start, and again after each nack or error.
	Resume(ctx context.Context, topic string) (eventlog.Position, error)
}

// Subscriber implements message.Subscriber.
type Subscriber struct {
	log         eventlog.Log
	checkpoints Checkpoints

	life    context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
}

// New returns a Subscriber, which the caller or a router must close.
func New(log eventlog.Log, checkpoints Checkpoints) *Subscriber {
	s := &Subscriber{log: log, checkpoints: checkpoints}
	s.life, s.stop = context.WithCancel(context.Background())
	return s
}

// Subscribe implements message.Subscriber. Decode reads its messages.
func (s *Subscriber) Subscribe(ctx context.Context, topic string) (<-chan *message.Message, error) {
	messages := make(chan *message.Message)
	s.running.Go(func() {
		defer close(messages)
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(s.life, cancel)()
		for failures := 0; ; failures++ {
			if s.follow(ctx, topic, messages) {
				failures = 0
			}
			if resubscribe.Wait(ctx, failures) != nil {
				return
			}
		}
	})
	return messages, nil
}

// Close ends the subscriptions and waits for them.
func (s *Subscriber) Close() error {
	s.stop()
	s.running.Wait()
	return nil
}

// follow runs until something fails, and reports whether a message was acked before that.
func (s *Subscriber) follow(ctx context.Context, topic string, messages chan<- *message.Message) (acked bool) {
	from, err := s.checkpoints.Resume(ctx, topic)
	if err != nil {
		return false
	}
	// Follow outlasts outages. It ends with a nack, which the handler knows of, or as the node stops.
	_ = s.log.Follow(ctx, from, func(records []eventlog.Record) error {
		batch := encode(records)
		batch.SetContext(ctx)
		select {
		case messages <- batch:
		case <-ctx.Done():
			return ctx.Err()
		}
		select {
		case <-batch.Acked():
			acked = true
			return nil
		case <-batch.Nacked():
			return errNacked
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	return acked
}
