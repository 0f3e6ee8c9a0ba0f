package subscriptions

import (
	"sync"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
)

// maxRecentBytes bounds the records that wait in memory for all boxes together. The rest are read from the log again.
const maxRecentBytes = 16 << 20

// A schedule is the boxes that one node has to look at, in the order in which they came up.
type schedule struct {
	ready chan struct{} // holds a token when there may be something on it

	mu          sync.Mutex
	seen        eventlog.Position
	watched     map[string]*watch // by stream: the boxes that may have subscriptions
	waiting     map[string]*task  // by stream
	order       []*task
	recentBytes int
	finished    []*job
}

// A watch is what a node remembers of a box between rounds. Only the dispatching goroutine uses it.
type watch struct {
	box     domain.MCDataID
	dropped uint64                   // what this node queued from before this revision has been dropped, or a job is to do that
	jobs    map[domain.MCDataID]*job // by subscriber: those that have not been seen to finish
}

// A task is one box on the schedule.
type task struct {
	*watch
	recent []eventlog.Record // of its stream, with no gap between them; they save reading the log
}

func newSchedule(seen eventlog.Position) *schedule {
	return &schedule{ready: make(chan struct{}, 1), seen: seen, watched: map[string]*watch{}, waiting: map[string]*task{}}
}

// add puts a box on the schedule, and watches it from now on.
func (s *schedule) add(box domain.MCDataID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.taskFor(journal.Stream(box))
}

func (s *schedule) taskFor(stream string) *task {
	if s.watched[stream] == nil {
		box, _ := journal.BoxOf(stream)
		s.watched[stream] = &watch{box: box, jobs: map[domain.MCDataID]*job{}}
	}
	t := s.waiting[stream]
	if t == nil {
		t = &task{watch: s.watched[stream]}
		s.waiting[stream], s.order = t, append(s.order, t)
		s.signal()
	}
	return t
}

func (s *schedule) signal() {
	select {
	case s.ready <- struct{}{}:
	default:
	}
}

// note takes in records from the log. Those of a box with no subscription cost one look-up.
func (s *schedule) note(records []eventlog.Record) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.seen = records[len(records)-1].Position
	for _, r := range records {
		if s.watched[r.Stream] == nil && !journal.IsRemoval(r) { // a queue may outlast its subscription
			continue
		}
		t := s.taskFor(r.Stream)
		if n := len(t.recent); s.recentBytes < maxRecentBytes && (n == 0 || t.recent[n-1].Revision+1 == r.Revision) {
			t.recent, s.recentBytes = append(t.recent, r), s.recentBytes+len(r.Data)
		}
	}
}

// position is how far the log has been followed.
func (s *schedule) position() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return uint64(s.seen)
}

// take removes the first tasks. A record that came before they were watched lies at or before the position then.
func (s *schedule) take(limit int) (tasks []*task) {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := min(limit, len(s.order))
	tasks, s.order = s.order[:n:n], append([]*task(nil), s.order[n:]...)
	for _, t := range tasks {
		delete(s.waiting, journal.Stream(t.box))
		for _, r := range t.recent {
			s.recentBytes -= len(r.Data)
		}
	}
	if len(s.order) > 0 {
		s.signal()
	}
	return tasks
}

// finish hands a job back to the dispatching goroutine.
func (s *schedule) finish(j *job) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.finished = append(s.finished, j)
	s.signal()
}

func (s *schedule) takeFinished() (jobs []*job) {
	s.mu.Lock()
	defer s.mu.Unlock()
	jobs, s.finished = s.finished, nil
	return jobs
}

// forget stops watching a box that had no subscription, unless it has come up again since.
func (s *schedule) forget(box domain.MCDataID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if stream := journal.Stream(box); s.waiting[stream] == nil {
		delete(s.watched, stream)
	}
}
