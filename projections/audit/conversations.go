package audit

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
)

// Conversation is the summary of a thread. Deleted messages count; copies and removed ones do not.
type Conversation struct {
	Name      string    `json:"conversation"`
	Messages  int64     `json:"messages"`
	Emergency bool      `json:"emergency,omitempty" doc:"One of its messages indicates an emergency."`
	Started   time.Time `json:"started"`
	Latest    Object    `json:"latest"`
}

// ConversationPage is a page of conversations.
type ConversationPage struct {
	Conversations []Conversation `json:"conversations"`
	Cursor        string         `json:"cursor,omitempty"`
}

// Conversations lists the threads of a box at a moment, by their latest messages, always newest first.
func (r *Reader) Conversations(ctx context.Context, id domain.MCDataID, at Moment, paging Paging) (ConversationPage, error) {
	paging.Order = NewestFirst
	p, err := paging.open("conversations", NewestFirst)
	if err != nil {
		return ConversationPage{}, err
	}
	box, revision, err := r.openAt(ctx, id, at, &p)
	if err != nil {
		return ConversationPage{}, err
	}
	type summary struct {
		Conversation
		first, last int64
	}
	// Walking back, each thread is met once. One that goes on after that place was on an earlier page.
	const inThread = `FROM audit.objects WHERE box = $1 AND conversation = m.conversation AND conversation <> 0 AND stored AND revision <= $2`
	rows, err := postgres.Query(ctx, r.db, func(row pgx.CollectableRow) (l listed[summary], err error) {
		l.Object, err = scanObjectAnd(row, &l.extra.last, &l.extra.Messages, &l.extra.Emergency, &l.extra.first)
		return l, err
	}, `WITH RECURSIVE met (id, revision, conversation, seen) AS (
			SELECT 0::bigint, least($3::bigint, $2::bigint + 1), 0::bigint, '{0}'::bigint[]
			UNION ALL
			SELECT o.*, met.seen || o.conversation FROM met, LATERAL (
				SELECT id, revision, conversation FROM audit.objects
				WHERE box = $1 AND revision > 0 AND revision < met.revision AND stored AND conversation <> ALL (met.seen) ORDER BY revision DESC LIMIT 1) o)
		SELECT `+objectColumns+`, m.revision, t.*
		FROM (SELECT * FROM met m WHERE id <> 0 AND NOT EXISTS (SELECT `+inThread+` AND revision > m.revision OFFSET 0) LIMIT $4) m,
			LATERAL (SELECT count(*), bool_or(emergency), min(id + 0) `+inThread+`) t,
			LATERAL `+versionAt("$1", "m.id", "$2")+` o ORDER BY m.revision DESC`, box.key(), revision, p.Revision, p.limit+1)
	if err != nil {
		return ConversationPage{}, err
	}
	latest, more, err := pageOf(ctx, r, rows, p.limit)
	page := ConversationPage{Conversations: []Conversation{}}
	for i, o := range latest {
		s := rows[i].extra
		if more {
			page.Cursor = p.after(uint64(s.last), 0)
		}
		if o.Message != nil {
			s.Name, s.Started, s.Latest = o.Message.Conversation, domain.ObjectID(s.first).Time(), o
			page.Conversations = append(page.Conversations, s.Conversation)
		}
	}
	return page, err
}

// ObjectPage is a page of objects.
type ObjectPage struct {
	Objects []Object `json:"objects"`
	Cursor  string   `json:"cursor,omitempty"`
}

// Thread lists the messages of a conversation as they were at a moment, oldest first.
func (r *Reader) Thread(ctx context.Context, id domain.MCDataID, conversation string, at Moment, paging Paging) (ObjectPage, error) {
	p, err := paging.open("thread", OldestFirst)
	if err != nil {
		return ObjectPage{}, err
	}
	if err := checkFilters("conversation", conversation); err != nil {
		return ObjectPage{}, err
	}
	box, revision, err := r.openAt(ctx, id, at, &p)
	if err != nil {
		return ObjectPage{}, err
	}
	rows, err := postgres.Query(ctx, r.db, scanKeyed, `SELECT `+objectColumns+`, m.revision FROM (
			SELECT id, revision FROM audit.objects
			WHERE box = $1 AND conversation = $3 AND conversation <> 0 AND stored AND revision <= $2 AND revision`+p.beyond+`$4
			ORDER BY revision`+p.direction+` LIMIT $5) m,
		LATERAL `+versionAt("$1", "m.id", "$2")+` o ORDER BY m.revision`+p.direction,
		box.key(), revision, conversationKey(conversation), p.Revision, p.limit+1)
	if err != nil {
		return ObjectPage{}, err
	}
	objects, more, err := pageOf(ctx, r, rows, p.limit)
	page := ObjectPage{Objects: objects}
	if err == nil && more {
		page.Cursor = p.after(uint64(rows[len(objects)-1].extra), 0)
	}
	return page, err
}
