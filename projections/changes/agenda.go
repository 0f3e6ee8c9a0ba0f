package changes

import (
	"sync"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
)

// maxRecentBytes bounds the records that wait in memory for all boxes together. The rest are read from the log again.
const maxRecentBytes = 16 << 20

// An agenda is the boxes that one node has to attend to, in the order in which they came up.
type agenda struct {
	ready chan struct{} // holds a token when there may be something on it

	mu          sync.Mutex
	seen        eventlog.Position
	watched     map[string]*watch // by stream: the boxes that may have subscriptions
	waiting     map[string]*task  // by stream
	order       []*task
	recentBytes int
}

// A watch is what a node remembers of a box between rounds. Only the round that has the box's task uses it.
type watch struct {
	box     domain.MCDataID
	dropped uint64 // the queues hold nothing that this node put there and a removal through this revision took away
}

// A task is one box on the agenda.
type task struct {
	*watch
	recent []eventlog.Record // of its stream, with no gap between them; they save reading the log
}

func newAgenda(seen eventlog.Position) *agenda {
	return &agenda{ready: make(chan struct{}, 1), seen: seen, watched: map[string]*watch{}, waiting: map[string]*task{}}
}

// add puts a box on the agenda, and watches it from now on.
func (a *agenda) add(box domain.MCDataID) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.taskFor(journal.Stream(box))
}

func (a *agenda) taskFor(stream string) *task {
	if a.watched[stream] == nil {
		box, _ := journal.BoxOf(stream)
		a.watched[stream] = &watch{box: box}
	}
	t := a.waiting[stream]
	if t == nil {
		t = &task{watch: a.watched[stream]}
		a.waiting[stream], a.order = t, append(a.order, t)
		a.signal()
	}
	return t
}

func (a *agenda) signal() {
	select {
	case a.ready <- struct{}{}:
	default:
	}
}

// note takes in records from the log. Those of a box with no subscription cost one look-up.
func (a *agenda) note(records []eventlog.Record) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.seen = records[len(records)-1].Position
	for _, r := range records {
		if a.watched[r.Stream] == nil && !journal.IsRemoval(r) { // a queue may outlast its subscription
			continue
		}
		t := a.taskFor(r.Stream)
		if n := len(t.recent); a.recentBytes < maxRecentBytes && (n == 0 || t.recent[n-1].Revision+1 == r.Revision) {
			t.recent, a.recentBytes = append(t.recent, r), a.recentBytes+len(r.Data)
		}
	}
}

// take removes the first tasks. A record that came before they were watched lies at or before seen.
func (a *agenda) take(limit int) (tasks []*task, seen eventlog.Position) {
	a.mu.Lock()
	defer a.mu.Unlock()
	n := min(limit, len(a.order))
	tasks, a.order = a.order[:n:n], append([]*task(nil), a.order[n:]...)
	for _, t := range tasks {
		delete(a.waiting, journal.Stream(t.box))
		for _, r := range t.recent {
			a.recentBytes -= len(r.Data)
		}
	}
	if len(a.order) > 0 {
		a.signal()
	}
	return tasks, a.seen
}

// forget stops watching a box that had no subscription, unless it has come up again since.
func (a *agenda) forget(box domain.MCDataID) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if stream := journal.Stream(box); a.waiting[stream] == nil {
		delete(a.watched, stream)
	}
}
