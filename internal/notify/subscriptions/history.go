package subscriptions

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/notify"
)

// pageEvents is how many events are read from the log at once.
const pageEvents = 100

// errOtherHistory means that a token is not a place in the box's stream.
var errOtherHistory = errors.New("the token is from another history")

// A history is one box as far as the mailbox has it, so that a device can fetch whatever it is told of.
// It serves one job, and remembers what that job's subscriptions have in common.
type history struct {
	notify.Standing
	job     *job
	box     domain.MCDataID
	removed uint64 // the policy's RemovedThrough
	recent  []eventlog.Record
	log     eventlog.Log
	reader  notify.ReadModel

	contents    map[uint64]*content // by revision; nil for one that is gone
	cachedBytes int
	paths       map[domain.FolderID]*string
}

func newHistory(j *job, log eventlog.Log, reader notify.ReadModel) *history {
	return &history{
		Standing: j.standing, job: j, box: j.watch.box, removed: j.standing.Policy.RemovedThrough(), recent: j.recent, log: log, reader: reader,
		contents: map[uint64]*content{}, paths: map[domain.FolderID]*string{},
	}
}

func (h *history) head() Token { return tokenAt(h.Revision, h.Hash) }

// An entry is one item that an event touched, or an event that touched none.
type entry struct {
	after  Token
	folder domain.FolderChange
	object domain.ObjectChange
	event  domain.Event
}

// objectID is zero if the entry is not about an object.
func (e entry) objectID() domain.ObjectID { return cmp.Or(e.object.After.ID, e.object.Before.ID) }

// entriesAfter returns the entries of a page of events, or errOtherHistory. There are none only at the head.
func (h *history) entriesAfter(ctx context.Context, from Token) ([]entry, error) {
	if from == h.head() {
		return nil, nil
	}
	if from.revision > h.Revision {
		return nil, errOtherHistory // no token is given out before the mailbox has its event
	}
	first := from.revision + 1
	if from.items > 0 || from.revision == h.Revision {
		first = from.revision
	}
	records, err := h.records(ctx, first)
	if err != nil {
		return nil, err
	}
	var entries []entry
	for i, stored := range records {
		record, err := journal.DecodeWithoutSecret(stored)
		if err != nil {
			return nil, err
		}
		touched := entriesOf(record)
		switch {
		case i > 0:
		case first > from.revision:
			if tokenAt(from.revision, record.Previous) != from {
				return nil, errOtherHistory
			}
		case tokenAt(record.Revision, record.Hash) != from.whole() || int(from.items) >= len(touched):
			return nil, errOtherHistory
		default:
			touched = touched[from.items:]
		}
		entries = append(entries, touched...)
	}
	return entries, nil
}

// records returns a page of the stream from a revision, which is not past the head.
func (h *history) records(ctx context.Context, first uint64) ([]eventlog.Record, error) {
	limit := int(min(pageEvents, h.Revision-first+1))
	if len(h.recent) == 0 || first < h.recent[0].Revision || first > h.recent[len(h.recent)-1].Revision {
		page, err := h.log.Read(ctx, journal.Stream(h.box), first-1, limit)
		if err != nil {
			return nil, fmt.Errorf("read the history of %s: %w", h.box, err)
		}
		if len(page) == 0 {
			return nil, fmt.Errorf("the log lacks event %d of %s, which the mailbox has", first, h.box)
		}
		h.recent = page
	}
	rest := h.recent[first-h.recent[0].Revision:]
	return rest[:min(limit, len(rest))], nil
}

// entriesOf lists an event's items so that a folder comes before what is put in it, and goes after what was in it.
// Tokens count the items in this order, so it must never change.
func entriesOf(r domain.Record) []entry {
	effect := r.Event.Effect()
	var entries, foldersGone []entry
	for _, change := range effect.Folders {
		if change.After.ID == 0 {
			foldersGone = append(foldersGone, entry{folder: change})
		} else {
			entries = append(entries, entry{folder: change})
		}
	}
	for _, change := range effect.Objects {
		entries = append(entries, entry{object: change})
	}
	if entries = append(entries, foldersGone...); len(entries) == 0 {
		entries = []entry{{}}
	}
	for i := range entries {
		entries[i].event, entries[i].after = r.Event, tokenAt(r.Revision, r.Hash)
		entries[i].after.items = uint32((i + 1) % len(entries))
	}
	return entries
}

// path returns where a folder is now, or nil if it is gone.
func (h *history) path(ctx context.Context, id domain.FolderID) (*string, error) {
	if path, known := h.paths[id]; known {
		return path, nil
	}
	switch path, err := h.reader.FolderPath(ctx, h.box, id); {
	case errors.Is(err, domain.ErrNoFolder):
		h.paths[id] = nil
	case err != nil:
		return nil, err
	default:
		h.paths[id] = &path
	}
	return h.paths[id], nil
}
