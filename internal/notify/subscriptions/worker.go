package subscriptions

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/fairshare"
	"mcstore.example/mcstore/internal/notify/channels"
	"mcstore.example/mcstore/internal/postgres"
)

// A worker commits what it has after this long, or with this many bytes. Its jobs that are unfinished then go last.
const (
	batchTime  = 20 * time.Millisecond
	batchBytes = 256 << 10
)

// queues hold the jobs of each subscriber who has any. One goroutine works on each queue, so a user
// gets the same share with one subscription as with hundreds, and can delay nobody else.
type queues struct {
	mu   sync.Mutex
	jobs map[domain.MCDataID][]*job // a subscriber is in it while their worker runs
}

// push reports whether the job is the first, and so needs a worker.
func (q *queues) push(j *job) (first bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	waiting, working := q.jobs[j.subscriber]
	if len(waiting) > 0 {
		j.recent = nil // it may wait for long, and nothing would bound the memory
	}
	q.jobs[j.subscriber] = append(waiting, j)
	return !working
}

// pop returns nil if there is no job.
func (q *queues) pop(subscriber domain.MCDataID) (j *job) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if waiting := q.jobs[subscriber]; len(waiting) > 0 {
		j, waiting[0], q.jobs[subscriber] = waiting[0], nil, waiting[1:]
	}
	return j
}

// release reports whether the queue is empty. Its worker must then end.
func (q *queues) release(subscriber domain.MCDataID) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.jobs[subscriber]) > 0 {
		return false
	}
	delete(q.jobs, subscriber)
	return true
}

func (s *Service) enqueue(ctx context.Context, j *job) {
	if !s.queues.push(j) {
		return
	}
	subscriber := j.subscriber
	s.running.Go(func() {
		w := worker{Service: s, subscriber: subscriber}
		for ctx.Err() == nil && !s.queues.release(subscriber) {
			if subscriber.IsZero() {
				s.clear(ctx, s.queues.pop(subscriber))
			} else {
				w.batch(ctx)
			}
		}
	})
}

// A worker does the jobs of one subscriber.
type worker struct {
	*Service
	subscriber domain.MCDataID
	history    *history // of the job that it worked on last
}

// batch composes steps for the first jobs, and commits them together.
func (w *worker) batch(ctx context.Context) {
	turn, err := w.shares.Begin(ctx, w.subscriber.String())
	if err != nil {
		return // the node is stopping
	}
	defer turn.End()
	var jobs []*job
	var moves []*move
	var bytes int
	began := time.Now()
	full := func() bool { return len(moves) > 0 && (bytes >= batchBytes || time.Since(began) >= batchTime) }
	for !full() && ctx.Err() == nil {
		j := w.queues.pop(w.subscriber)
		if j == nil {
			break
		}
		for jobs = append(jobs, j); len(j.subs) > 0 && !full() && ctx.Err() == nil; j.subs = j.subs[1:] {
			m, err := w.nextMove(ctx, turn, j)
			if j.err = cmp.Or(j.err, err); m != nil {
				moves, bytes = append(moves, m), bytes+m.bytes()
			}
		}
	}
	if len(moves) <= maxSharedMoves && bytes <= maxSharedBytes {
		turn.End() // the wait for a shared commit is not this user's work
		_, err = w.commits.Ask(ctx, moves)
	} else {
		err = w.commit(ctx, moves)
	}
	for _, m := range moves {
		if err == nil && w.committed(ctx, m) {
			m.job.more = true
		}
	}
	for _, j := range jobs {
		if j.err = cmp.Or(j.err, err); len(j.subs) > 0 && err == nil {
			w.queues.push(j)
		} else {
			w.schedule.finish(j)
		}
	}
}

// nextMove composes for the job's first subscription. There is no move if that has ended meanwhile.
func (w *worker) nextMove(ctx context.Context, turn *fairshare.Turn, j *job) (*move, error) {
	sub := j.subs[0]
	if sub.encoded == nil {
		found, err := postgres.Query(ctx, w.db, pgx.RowTo[[]byte], `SELECT settings FROM subscriptions.subscriptions WHERE id = $1`, sub.ID)
		if err != nil || len(found) == 0 {
			return nil, err
		}
		sub.encoded = found[0]
	}
	if err := sub.decodeSettings(); err != nil {
		return nil, err
	}
	if w.history == nil || w.history.job != j {
		w.history = newHistory(j, w.config.Log, w.config.Mailbox)
	}
	next, err := w.history.compose(ctx, turn, sub)
	if err != nil {
		return nil, err
	}
	return w.moveOf(j, next), nil
}

// clear drops removed content from the queues, and ends the subscriptions that have lost their grant.
func (s *Service) clear(ctx context.Context, j *job) {
	defer s.schedule.finish(j)
	if removed := j.standing.Policy.RemovedThrough(); removed > 0 {
		j.err = s.config.Channels.DropRemoved(ctx, j.watch.box, removed)
	}
	for _, sub := range j.subs {
		if j.err == nil {
			j.err = s.transact(ctx, func(ctx context.Context, tx pgx.Tx) error {
				if _, err := tx.Exec(ctx, deleteByID, sub.ID); err != nil {
					return err
				}
				return channels.DropBox(ctx, tx, sub.channel, sub.Box)
			})
		}
	}
}
