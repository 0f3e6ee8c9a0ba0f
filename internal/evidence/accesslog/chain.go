package accesslog

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
)

const envelopeVersion = 1

// A chain is the stream of one running node. Nobody else appends to it, so nodes never contend.
type chain struct {
	log    eventlog.Log
	stream string
	head   link

	waiting []Entry
	// sent is the stored form of the first of the waiting entries. An append whose outcome
	// is unknown is repeated with the same events, so nothing is recorded twice.
	sent     []eventlog.Event
	sentHead link
}

type link struct {
	revision uint64
	hash     domain.Hash
	time     time.Time
}

func newStream() string { return StreamPrefix + uuid.NewString() }

// append makes durable the entries that wait, and then these. After an error they wait for the next call.
func (c *chain) append(ctx context.Context, entries ...Entry) error {
	for c.waiting = append(c.waiting, entries...); len(c.waiting) > 0; {
		if err := c.encode(); err != nil {
			return err
		}
		_, err := c.log.Append(ctx, c.stream, c.head.revision, c.sent)
		switch {
		case err == nil:
			c.head, c.waiting, c.sent = c.sentHead, c.waiting[len(c.sent):], nil
		case errors.Is(err, eventlog.ErrConflict): // the log was restored under the node
			c.stream, c.head, c.sent = newStream(), link{}, nil
		default:
			return err
		}
	}
	c.waiting = nil
	return nil
}

// encode prepares as many waiting entries as fit in one append, unless some are prepared.
func (c *chain) encode() error {
	if c.sent != nil {
		return nil
	}
	now := time.Now().UTC().Truncate(time.Microsecond)
	if c.head.time.Sub(now) > domain.ClockTolerance { // a chain's times cannot fall, so a new one has the true time
		c.stream, c.head = newStream(), link{}
	}
	head, size := c.head, 0
	if now.After(head.time) {
		head.time = now
	}
	for _, entry := range c.waiting {
		event, err := c.event(entry.storable(), head)
		if err != nil {
			return fmt.Errorf("encode an entry: %w", err)
		}
		if size += event.Size(); size > eventlog.MaxAppendSize && len(c.sent) > 0 {
			break
		}
		head.revision, head.hash = head.revision+1, sha256.Sum256(event.Data)
		c.sent, c.sentHead = append(c.sent, event), head
	}
	return nil
}

func (c *chain) event(entry Entry, after link) (eventlog.Event, error) {
	details, err := json.Marshal(entry.Details)
	if err != nil {
		return eventlog.Event{}, err
	}
	e := journal.Envelope{
		Version: envelopeVersion, ID: uuid.New(), Stream: c.stream, Revision: after.revision + 1, Type: eventTypes[entry.Outcome], Time: after.time,
		Actor: entry.Actor.ID, Role: entry.Actor.Role, Client: entry.Actor.Client, Request: entry.Actor.Request, Previous: after.hash, Data: details,
	}
	data, err := json.Marshal(e)
	return eventlog.Event{ID: e.ID, Type: e.Type, Data: data}, err
}
