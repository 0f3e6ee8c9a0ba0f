package audit

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/postgres"
)

// maxScan is how many events one page looks through for a type or an actor. It spares every deposit two indexes.
const maxScan = 250_000

// TimelineQuery selects events. A zero field selects all.
type TimelineQuery struct {
	Period       Period
	Types        []string // in any letter case
	Actor        string
	Object       domain.ObjectID
	Conversation string // as Message.Conversation gives it
	Paging              // oldest first
}

// Event is an event of a box, without the content that it may hold.
type Event struct {
	Revision    uint64    `json:"revision"`
	Type        string    `json:"type"`
	Time        time.Time `json:"time"`
	ClockBehind bool      `json:"clockBehind,omitempty" doc:"The time is in doubt: it is before one that the store had already seen."`
	Who
	Hash     domain.Hash      `json:"hash" doc:"The SHA-256 of the stored event."`
	Previous domain.Hash      `json:"previous"`
	Data     json.RawMessage  `json:"data" doc:"As stored; its members depend on the type."`
	Receipts []domain.Receipt `json:"receipts,omitempty" doc:"Those that the event recorded, unless they are removed."`
	Effect   domain.Effect    `json:"-"`
}

// Timeline is a page of events.
type Timeline struct {
	Events []Event `json:"events"`
	Cursor string  `json:"cursor,omitempty"`
}

// Timeline returns a page of a box's events.
func (r *Reader) Timeline(ctx context.Context, id domain.MCDataID, q TimelineQuery) (Timeline, error) {
	p, err := q.open("timeline", OldestFirst)
	if err != nil {
		return Timeline{}, err
	}
	if err := q.check(); err != nil {
		return Timeline{}, err
	}
	box, err := r.Box(ctx, id)
	if err != nil {
		return Timeline{}, err
	}
	after, through, err := r.revisionsIn(ctx, box, q.Period)
	if err != nil {
		return Timeline{}, err
	}
	var page Timeline
	switch from := uint64(p.Revision); {
	case p.newest:
		if through = min(through, max(from, 1)-1); through > after+maxScan {
			after = through - maxScan
			page.Cursor = p.after(after+1, 0)
		}
	default:
		if after = max(after, from); through > after+maxScan {
			through = after + maxScan
			page.Cursor = p.after(through, 0)
		}
	}
	args := params{box.key(), after, through, p.limit + 1}
	sql := q.sql(&args, p.direction)
	revisions, err := postgres.Query(ctx, r.db, pgx.RowTo[uint64], sql, args...)
	if err != nil {
		return Timeline{}, err
	}
	revisions, more := cut(revisions, p.limit)
	if more {
		page.Cursor = p.after(revisions[len(revisions)-1], 0)
	}
	slices.Sort(revisions)
	if page.Events, err = r.events(ctx, box, revisions); p.newest {
		slices.Reverse(page.Events)
	}
	return page, err
}

// check also gives the types their stored spelling.
func (q *TimelineQuery) check() error {
	known := journal.Types()
	q.Types = slices.Clone(q.Types)
	for i, name := range q.Types {
		at := slices.IndexFunc(known, func(k string) bool { return strings.EqualFold(k, strings.TrimSpace(name)) })
		if at < 0 {
			err := domain.ErrUnknownChoice.About("type")
			err.Valid = known
			return err
		}
		q.Types[i] = known[at]
	}
	return checkFilters("actor", q.Actor, "conversation", q.Conversation)
}

// sql selects revisions in box $1 after $2 and through $3, at most $4 of them.
func (q *TimelineQuery) sql(args *params, direction string) string {
	const inRange = `box = $1 AND revision > $2 AND revision <= $3`
	var tests string
	if len(q.Types) > 0 {
		tests += " AND type = ANY (" + args.bind(q.Types) + ")"
	}
	if q.Actor != "" {
		tests += " AND actor = ANY (" + args.bind(spellings(q.Actor)) + ")"
	}
	events, touching := `SELECT revision FROM audit.events WHERE `+inRange+tests, `SELECT DISTINCT revision FROM audit.objects WHERE `+inRange
	if q.Conversation != "" {
		touching += " AND conversation = " + args.bind(conversationKey(q.Conversation))
	}
	order := ` ORDER BY revision` + direction + ` LIMIT $4`
	switch {
	case q.Object != 0:
		return touching + ` AND id > 0 AND id = ` + args.bind(int64(q.Object)) + `
			AND EXISTS (SELECT FROM audit.events WHERE box = $1 AND revision = objects.revision` + tests + ` OFFSET 0)` + order
	case q.Conversation == "":
		return events + order
	case tests == "":
		return touching + ` AND conversation <> 0` + order
	}
	// Either side may be most of the box, and two passes cost less than a lookup for each row.
	return touching + ` AND conversation <> 0 INTERSECT ` + events + order
}

// events reads rising revisions from the log, each unbroken run at once.
func (r *Reader) events(ctx context.Context, box Box, revisions []uint64) ([]Event, error) {
	events := make([]Event, 0, len(revisions))
	for len(revisions) > 0 {
		run := 1
		for run < len(revisions) && revisions[run] == revisions[0]+uint64(run) {
			run++
		}
		records, err := r.from.Log.Read(ctx, journal.Stream(box.ID), revisions[0]-1, run)
		switch {
		case errors.Is(err, eventlog.ErrUnavailable):
			return nil, fmt.Errorf("%w: read the history of %s: %w", domain.ErrUnavailable, box.ID, err)
		case err != nil:
			return nil, fmt.Errorf("read the history of %s: %w", box.ID, err)
		case len(records) == 0:
			return nil, fmt.Errorf("event %d of %s is missing from the log: run `mcstore verify`", revisions[0], box.ID)
		}
		for _, stored := range records {
			event, err := r.event(ctx, box, stored)
			if err != nil {
				return nil, err
			}
			events = append(events, event)
		}
		revisions = revisions[len(records):]
	}
	return events, nil
}

func (r *Reader) event(ctx context.Context, box Box, stored eventlog.Record) (Event, error) {
	envelope, err := journal.Parse(stored)
	if err != nil {
		return Event{}, err
	}
	var plain []byte
	if envelope.Type == (domain.ReceiptsRecorded{}).Type() && envelope.Revision > box.RemovedThrough {
		if plain, err = r.from.Journal.Unseal(ctx, envelope); err != nil {
			return Event{}, err
		}
	}
	record, err := envelope.Record(sha256.Sum256(stored.Data), plain)
	if err != nil {
		return Event{}, err
	}
	event := Event{
		Revision: record.Revision, Type: envelope.Type, Time: record.Time, ClockBehind: record.ClockBehind, Who: whoOf(record.Actor),
		Hash: record.Hash, Previous: record.Previous, Data: envelope.Data, Effect: record.Event.Effect(),
	}
	if recorded, ok := record.Event.(domain.ReceiptsRecorded); ok {
		event.Receipts = recorded.Receipts
	}
	return event, nil
}
