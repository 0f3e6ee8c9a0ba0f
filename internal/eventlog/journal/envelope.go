package journal

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/storage/keys"
)

// formatVersion is that of the envelope and of every event type in it.
const formatVersion = 1

// ErrNewerFormat means that a later release wrote the event.
var ErrNewerFormat = errors.New("written by a newer mcstore; upgrade this one")

// Envelope is the stored form of an event. Its hash is that of the stored bytes, never of a re-encoding.
type Envelope struct {
	Version     int             `json:"version"`
	ID          uuid.UUID       `json:"id"`
	Stream      string          `json:"stream"`
	Revision    uint64          `json:"revision"`
	Type        string          `json:"type"`
	Time        time.Time       `json:"time"`
	ClockBehind bool            `json:"clockBehind,omitempty"`
	Actor       string          `json:"actor"`
	Role        string          `json:"role"`
	Client      string          `json:"client,omitempty"`
	Request     string          `json:"request,omitempty"`
	Previous    domain.Hash     `json:"previous"`
	Data        json.RawMessage `json:"data"`
	Sealed      *Sealed         `json:"sealed,omitempty"`
}

// Sealed is an event's secret, encrypted with a key of its box.
type Sealed struct {
	Key string `json:"key"`
	// SHA256 is of the plaintext. It lets someone with no key check a plaintext that they are shown.
	SHA256     domain.Hash `json:"sha256"`
	Ciphertext []byte      `json:"ciphertext"`
}

// plaintext has a salt so that, once the key is destroyed, its hash confirms no guess.
type plaintext struct {
	Salt string `json:"salt"`
	domain.Secret
}

// Parse reads an envelope, and checks that it is the one that belongs at its place in the log.
func Parse(stored eventlog.Record) (Envelope, error) { return parse(careful, stored) }

func parse(unmarshal unmarshaler, stored eventlog.Record) (Envelope, error) {
	var e Envelope
	err := unmarshal(stored.Data, &e)
	switch {
	case e.Version > formatVersion:
		err = ErrNewerFormat
	case err == nil && (e.ID != stored.ID || e.Stream != stored.Stream || e.Revision != stored.Revision || e.Type != stored.Type):
		err = fmt.Errorf("it says that it is %s %s, event %d of %s", e.Type, e.ID, e.Revision, e.Stream)
	}
	if err != nil {
		return Envelope{}, fmt.Errorf("event %d of %s: %w", stored.Revision, stored.Stream, err)
	}
	return e, nil
}

// Encode gives a record its stored form, with a new event id.
func (j *Journal) Encode(ctx context.Context, r domain.Record) (domain.Entry, error) {
	e := Envelope{
		Version: formatVersion, ID: uuid.New(), Stream: Stream(r.Box), Revision: r.Revision, Type: r.Event.Type(), Time: r.Time,
		Actor: r.Actor.ID, Role: r.Actor.Role, Client: r.Actor.Client, Request: r.Actor.Request, Previous: r.Previous,
		ClockBehind: r.ClockBehind,
	}
	var err error
	if e.Data, err = marshal(r.Event); err != nil {
		return domain.Entry{}, err
	}
	if event, ok := r.Event.(domain.SealedEvent); ok {
		plain, err := marshal(plaintext{Salt: rand.Text(), Secret: event.Secret()})
		if err != nil {
			return domain.Entry{}, err
		}
		e.Sealed = &Sealed{Key: r.Key, SHA256: sha256.Sum256(plain)}
		wasUsed := func() (bool, error) { return j.keyWasUsed(ctx, r) }
		if e.Sealed.Ciphertext, err = j.keys.Seal(ctx, r.Box.String(), r.Key, plain, e.ID[:], wasUsed); errors.Is(err, keys.ErrMissing) {
			return domain.Entry{}, missingKey(err)
		} else if err != nil {
			return domain.Entry{}, failure("seal content for", r.Box, err)
		}
	}
	data, err := marshal(e)
	return domain.Entry{ID: e.ID, Type: e.Type, Data: data, Hash: sha256.Sum256(data)}, err
}

// Decode reads an event of a box's stream. If its key was destroyed, its Secret is the zero one.
func (j *Journal) Decode(ctx context.Context, stored eventlog.Record) (domain.Record, error) {
	e, err := parse(fast, stored)
	if err != nil {
		return domain.Record{}, err
	}
	plain, err := j.Unseal(ctx, e)
	if err != nil {
		return domain.Record{}, err
	}
	return e.record(fast, sha256.Sum256(stored.Data), plain)
}

// DecodeWithoutSecret is Decode for a reader that needs no key: the event's Secret is the zero one.
func DecodeWithoutSecret(stored eventlog.Record) (domain.Record, error) {
	e, err := parse(fast, stored)
	if err != nil {
		return domain.Record{}, err
	}
	return e.record(fast, sha256.Sum256(stored.Data), nil)
}

// Unseal returns the plaintext of an envelope's secret, or nil if it has none or its key was destroyed.
func (j *Journal) Unseal(ctx context.Context, e Envelope) ([]byte, error) {
	if e.Sealed == nil {
		return nil, nil
	}
	box, _ := BoxOf(e.Stream)
	plain, err := j.keys.Open(ctx, box.String(), e.Sealed.Key, e.Sealed.Ciphertext, e.ID[:])
	if err != nil && !errors.Is(err, keys.ErrDestroyed) {
		return nil, failure(fmt.Sprintf("unseal event %d in", e.Revision), box, err)
	}
	return plain, nil
}

// Record interprets an envelope of a box's stream, given its hash and the plaintext
// of its secret. With a nil plaintext, the event's Secret is the zero one.
func (e Envelope) Record(hash domain.Hash, plain []byte) (domain.Record, error) {
	return e.record(careful, hash, plain)
}

func (e Envelope) record(unmarshal unmarshaler, hash domain.Hash, plain []byte) (domain.Record, error) {
	box, _ := BoxOf(e.Stream)
	r := domain.Record{
		Box: box, Revision: e.Revision, Time: e.Time, Previous: e.Previous, Hash: hash, ClockBehind: e.ClockBehind,
		Actor: domain.Actor{ID: e.Actor, Role: e.Role, Client: e.Client, Request: e.Request},
	}
	if e.Sealed != nil {
		r.Key = e.Sealed.Key
	}
	var err error
	r.Event, err = decodeEvent(unmarshal, e.Type, e.Data)
	if event, ok := r.Event.(domain.SealedEvent); ok && err == nil && plain != nil {
		var opened plaintext
		err = unmarshal(plain, &opened)
		r.Event = event.WithSecret(opened.Secret)
	}
	if err != nil {
		return domain.Record{}, fmt.Errorf("event %d of %s: %w", e.Revision, e.Stream, err)
	}
	return r, nil
}
