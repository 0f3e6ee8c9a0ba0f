package commands

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"mcstore.example/mcstore/domain"
)

const (
	// maxWaitingJobs bounds the memory that commands take while the log is slow or down.
	maxWaitingJobs = 10_000
	// fullBatchSize is the number of jobs from which a larger batch would be little cheaper for each.
	fullBatchSize = 32
	// batchWindow is how long a writer waits for more commands to commit together.
	batchWindow = 8 * time.Millisecond
	// maxCachedWeight bounds the heads kept between commands: about 65,000 boxes with few folders.
	maxCachedWeight = 200_000
)

// errOverloaded means that too many commands are waiting. Nothing was changed.
var errOverloaded = domain.ErrUnavailable.Because("the store is overloaded; try again")

// job is one decision on its way through a box's writer.
type job struct {
	ctx     context.Context
	actor   domain.Actor
	needs   domain.Needs
	decide  decision
	content *domain.Content // of a deposit

	done     chan struct{}
	err      error
	position uint64 // the read model must reach it before the outcome may be told
}

// A queue is what waits for the writer of one box.
type queue struct {
	jobs    []*job
	callers int
	grown   chan struct{} // holds a token once a caller has joined
}

// writers gives each box that has work one goroutine, which takes all its waiting jobs at once.
type writers struct {
	config  Config
	running sync.WaitGroup

	mu      sync.Mutex
	closed  bool
	waiting int
	queues  map[domain.MCDataID]*queue // a key is present while the box's goroutine runs
	idle    *simplelru.LRU[domain.MCDataID, *writer]
	weight  int // of the idle writers
}

func newWriters(config Config) *writers {
	ws := &writers{config: config, queues: map[domain.MCDataID]*queue{}}
	// The only error is for a size that is not positive.
	ws.idle, _ = simplelru.NewLRU(math.MaxInt, func(_ domain.MCDataID, w *writer) { ws.weight -= w.box.Weight() })
	return ws
}

// run decides jobs in order, and returns when each has its outcome. It waits for the writer
// even if a job's context ends, since a decision writes to its caller's variables.
func (ws *writers) run(box domain.MCDataID, jobs ...*job) {
	if err := ws.enqueue(box, jobs); err != nil {
		for _, j := range jobs {
			j.err = err
		}
		return
	}
	for _, j := range jobs {
		<-j.done
	}
	// A refusal waits too: it may rest on an event that reads do not show yet.
	var lagging error
	for _, j := range jobs {
		if lagging == nil {
			lagging = ws.config.ReadModel.Await(context.WithoutCancel(j.ctx), j.position)
		}
		if lagging != nil {
			j.err = lagging
		}
	}
}

func (ws *writers) enqueue(box domain.MCDataID, jobs []*job) error {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	switch {
	case ws.closed:
		return domain.ErrUnavailable.Because("the store is shutting down")
	case ws.waiting+len(jobs) > maxWaitingJobs:
		return errOverloaded
	}
	for _, j := range jobs {
		j.done = make(chan struct{})
	}
	q := ws.queues[box]
	if q == nil {
		q = &queue{grown: make(chan struct{}, 1)}
		ws.queues[box] = q
		w, cached := ws.idle.Peek(box)
		if cached {
			ws.idle.Remove(box)
		} else {
			w = &writer{config: &ws.config, id: box}
		}
		ws.running.Go(func() { ws.serve(w, q) })
	}
	q.jobs, q.callers, ws.waiting = append(q.jobs, jobs...), q.callers+1, ws.waiting+len(jobs)
	select {
	case q.grown <- struct{}{}:
	default:
	}
	return nil
}

// serve writes until no job waits. Two commits cost the same for one job as for many, so after a
// batch from several callers it waits a moment for as many to send their next. A single caller never waits.
func (ws *writers) serve(w *writer, q *queue) {
	for batch, callers := ws.take(w, q); len(batch) > 0; batch, callers = ws.take(w, q) {
		w.write(batch)
		if _, waiting := ws.length(q); callers+waiting > 1 {
			ws.await(q, callers+waiting)
		}
	}
}

func (ws *writers) await(q *queue, wantedCallers int) {
	for giveUp := time.After(batchWindow); ; {
		if jobs, callers := ws.length(q); jobs >= fullBatchSize || callers >= wantedCallers {
			return
		}
		select {
		case <-q.grown:
		case <-giveUp:
			return
		}
	}
}

func (ws *writers) length(q *queue) (jobs, callers int) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	return len(q.jobs), q.callers
}

// take returns a box's waiting jobs. If there are none, it retires the writer to the cache.
func (ws *writers) take(w *writer, q *queue) (batch []*job, callers int) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	if batch, callers = q.jobs, q.callers; len(batch) > 0 {
		q.jobs, q.callers, ws.waiting = nil, 0, ws.waiting-len(batch)
		return batch, callers
	}
	delete(ws.queues, w.id)
	if w.box != nil {
		w.box.Forget()
		ws.idle.Add(w.id, w)
		for ws.weight += w.box.Weight(); ws.weight > maxCachedWeight; {
			ws.idle.RemoveOldest()
		}
	}
	return nil, 0
}

func (ws *writers) close() {
	ws.mu.Lock()
	ws.closed = true
	ws.mu.Unlock()
	ws.running.Wait()
}
