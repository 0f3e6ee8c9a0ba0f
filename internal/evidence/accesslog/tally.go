package accesslog

import (
	"slices"
	"sync"
	"time"

	"mcstore.example/mcstore/domain"
)

// several stands in a summary for the actors or operations that it no longer tells apart.
const several = "*"

// A tally counts like requests between flushes, in bounded memory. Past its limit on kinds it
// tells only actors apart, and past twice that, nothing. The count stays exact.
type tally struct {
	limit int

	mu     sync.Mutex
	counts map[kind]*Summary
	order  []kind // in which they were opened
}

// kind is what the requests in one summary have in common.
type kind struct {
	actor              domain.Actor
	box                domain.MCDataID
	operation, address string
	outcome            Outcome
	status             int
}

func kindOf(e Entry) kind {
	e.Actor.Request = ""
	return kind{e.Actor, e.Box, e.Operation, e.Address, e.Outcome, e.Status}
}

// isNews reports whether an entry is the first of its kind since the last flush, while there is room for kinds.
func (t *tally) isNews(e Entry) bool {
	k := kindOf(e)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.counts[k] != nil || len(t.counts) >= t.limit {
		return false
	}
	t.open(k)
	return true
}

// count adds an entry, and reports whether half of the room for kinds is used.
func (t *tally) count(e Entry) (filling bool) {
	k := kindOf(e)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.counts[k] == nil && len(t.counts) >= t.limit {
		k = kind{actor: k.actor, operation: several, outcome: k.outcome}
		if t.counts[k] == nil && len(t.counts) >= 2*t.limit {
			k.actor = domain.Actor{ID: several}
		}
	}
	summary := t.open(k)
	summary.Last = time.Now().UTC()
	if summary.Count++; summary.Count == 1 {
		summary.First = summary.Last
	}
	return len(t.counts) >= t.limit/2
}

func (t *tally) open(k kind) *Summary {
	summary := t.counts[k]
	if summary == nil {
		if t.counts == nil {
			t.counts = map[kind]*Summary{}
		}
		summary = new(Summary)
		t.counts[k], t.order = summary, append(t.order, k)
	}
	return summary
}

// drain empties the tally into summaries, the earliest first.
func (t *tally) drain() []Entry { return t.drainWhile(func(*Summary) bool { return true }) }

// drainBefore is drain for the summaries that began before a time.
func (t *tally) drainBefore(limit time.Time) []Entry {
	return t.drainWhile(func(s *Summary) bool { return s.First.Before(limit) })
}

func (t *tally) drainWhile(due func(*Summary) bool) []Entry {
	t.mu.Lock()
	defer t.mu.Unlock()
	var entries []Entry
	for ; len(t.order) > 0 && due(t.counts[t.order[0]]); t.order = t.order[1:] {
		k := t.order[0]
		if summary := t.counts[k]; summary.Count > 0 {
			entries = append(entries, Entry{k.actor, Details{
				Outcome: k.outcome, Operation: k.operation, Box: k.box, Address: k.address, Status: k.status, Summary: summary,
			}})
		}
		delete(t.counts, k)
	}
	slices.SortFunc(entries, func(a, b Entry) int { return a.Summary.First.Compare(b.Summary.First) })
	return entries
}
