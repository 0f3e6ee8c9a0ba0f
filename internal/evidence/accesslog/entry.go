package accesslog

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
)

// StreamPrefix begins the name of every stream of the access log.
const StreamPrefix = "access-"

// Anonymous is the actor of a request that proved no identity. It has no role.
const Anonymous = "anonymous"

// MaxFieldBytes is the most that is kept of any one text in an entry.
const MaxFieldBytes = 1 << 10

// Outcome is what became of a request.
type Outcome string

// The outcomes.
const (
	Allowed   Outcome = "allowed"   // the request was admitted; it may still have failed
	Refused   Outcome = "refused"   // the caller had no right to it
	Disclosed Outcome = "disclosed" // an answer across boxes held content of the entry's Boxes
)

var eventTypes = map[Outcome]string{Allowed: "RequestAllowed", Refused: "RequestRefused", Disclosed: "ContentDisclosed"}

// Entry is one request, or a summary of several like it. It holds no token and no message content.
type Entry struct {
	Actor domain.Actor
	Details
}

// Details is the data of an entry's event.
type Details struct {
	Outcome   Outcome           `json:"outcome" enum:"allowed,refused,disclosed"`
	Operation string            `json:"operation" doc:"The operationId."`
	Box       domain.MCDataID   `json:"box,omitzero" doc:"The box that the request named, which need not exist."`
	Boxes     []domain.MCDataID `json:"boxes,omitempty" doc:"The boxes whose content was disclosed."`
	Path      string            `json:"path,omitempty"`
	Query     map[string]string `json:"query,omitempty"`
	Address   string            `json:"address,omitempty" doc:"The peer of the connection."`
	Status    int               `json:"status,omitempty" doc:"Of a refusal."`
	Summary   *Summary          `json:"summary,omitempty" doc:"Present if the entry stands for requests that were counted, not recorded one by one."`
}

// Summary says how many requests an entry stands for, and when they came.
type Summary struct {
	Count int64     `json:"count"`
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
}

// storable bounds and cleans the texts that a caller chose, so that no entry can fail an append or a projection.
func (e Entry) storable() Entry {
	e.Actor.ID, e.Actor.Client = cmp.Or(clean(e.Actor.ID), Anonymous), clean(e.Actor.Client)
	e.Path = clean(e.Path)
	query := make(map[string]string, len(e.Query))
	for name, value := range e.Query {
		query[clean(name)] = clean(value)
	}
	e.Query = query
	return e
}

func clean(text string) string { return domain.CleanText(text[:min(len(text), MaxFieldBytes)]) }

// IsStream reports whether a stream belongs to the access log.
func IsStream(stream string) bool { return strings.HasPrefix(stream, StreamPrefix) }

// Decode reads an event of an access stream, and gives the time at which it was recorded.
func Decode(stored eventlog.Record) (Entry, time.Time, error) {
	e, err := journal.Parse(stored)
	if err != nil {
		return Entry{}, time.Time{}, err
	}
	entry := Entry{Actor: domain.Actor{ID: e.Actor, Role: e.Role, Client: e.Client, Request: e.Request}}
	if err := json.Unmarshal(e.Data, &entry.Details); err != nil {
		return Entry{}, time.Time{}, fmt.Errorf("event %d of %s: %w", e.Revision, e.Stream, err)
	}
	return entry, e.Time, nil
}
