package subscriptions

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/notify"
	"mcstore.example/mcstore/internal/postgres"
)

// roundBoxes is how many boxes share the two statements of a round.
const roundBoxes = 128

// A job is one step for each of a user's subscriptions to a box that are behind.
// With no subscriber, it is to clear away what the box's policy no longer allows, and subs are those that end.
type job struct {
	watch      *watch
	subscriber domain.MCDataID
	standing   notify.Standing
	subs       []*Subscription
	recent     []eventlog.Record

	// The worker sets these.
	more bool // there is more to do for the box
	err  error

	outdated bool // the box has come up again since; only the dispatching goroutine uses it
}

// dispatch works through the schedule in rounds. A round only finds out who is behind, at a cost that no user
// can raise much, and waits for none of the jobs that it starts.
func (s *Service) dispatch(ctx context.Context) {
	report := outage{of: "notify some subscribers"}
	var failed []domain.MCDataID
	var retry <-chan time.Time
	for {
		select {
		case <-s.schedule.ready:
			for _, j := range s.schedule.takeFinished() {
				if s.retire(j); j.err != nil {
					failed = append(failed, j.watch.box)
				}
				if j.err != nil || len(failed) == 0 {
					report.note(ctx, j.err)
				}
			}
			tasks := s.schedule.take(roundBoxes)
			if err := s.round(ctx, tasks); err != nil {
				report.note(ctx, err)
				for _, t := range tasks {
					failed = append(failed, t.box)
				}
			}
			if retry == nil && len(failed) > 0 {
				retry = time.After(retryPause)
			}
		case <-retry:
			for _, box := range failed {
				s.schedule.add(box)
			}
			failed, retry = nil, nil
		case <-ctx.Done():
			return
		}
	}
}

// retire makes way for the next job of its box and subscriber.
func (s *Service) retire(j *job) {
	w := j.watch
	delete(w.jobs, j.subscriber)
	switch removed := j.standing.Policy.RemovedThrough(); {
	case j.subscriber.IsZero() && j.err != nil:
		w.dropped = 0
	case !j.subscriber.IsZero() && removed < w.dropped:
		w.dropped, j.more = removed, true // it did not know of a removal, and may have queued after the drop
	}
	if j.err == nil && (j.more || j.outdated) {
		s.schedule.add(w.box)
	}
}

func (s *Service) round(ctx context.Context, tasks []*task) error {
	if len(tasks) == 0 {
		return nil
	}
	boxes, names := make([]domain.MCDataID, len(tasks)), make([]string, len(tasks))
	for i, t := range tasks {
		boxes[i], names[i] = t.box, t.box.String()
	}
	if err := s.config.Mailbox.Await(ctx, s.schedule.position()); err != nil {
		return err
	}
	// The subscriptions are read first, so that none of them can be ahead of its box's standing.
	subs, err := postgres.Query(ctx, s.db, scanProgress,
		`SELECT `+progressColumns+` FROM subscriptions.subscriptions WHERE box = ANY ($1) AND `+alive, names)
	if err != nil {
		return err
	}
	standings, err := s.config.Mailbox.Standings(ctx, boxes)
	if err != nil {
		return err
	}
	subsOf := map[domain.MCDataID][]*Subscription{}
	for i := range subs {
		subsOf[subs[i].Box] = append(subsOf[subs[i].Box], &subs[i])
	}
	for i, t := range tasks {
		s.startJobs(ctx, t, standings[i], subsOf[t.box])
	}
	return nil
}

// startJobs starts a job for each subscriber who is behind and has none for the box.
func (s *Service) startJobs(ctx context.Context, t *task, standing notify.Standing, subs []*Subscription) {
	var nobody domain.MCDataID
	due := map[domain.MCDataID][]*Subscription{}
	for _, sub := range subs {
		switch {
		case !notify.MayFollow(sub.Subscriber, sub.Box, standing.Policy):
			due[nobody] = append(due[nobody], sub)
		case !sub.waiting && (sub.Position != tokenAt(standing.Revision, standing.Hash) || sub.overdue):
			due[sub.Subscriber] = append(due[sub.Subscriber], sub)
		}
	}
	removed := standing.Policy.RemovedThrough()
	if removed > t.dropped && due[nobody] == nil {
		due[nobody] = []*Subscription{}
	}
	for subscriber, subs := range due {
		if running := t.jobs[subscriber]; running != nil {
			running.outdated = true
			continue
		}
		if subscriber == nobody {
			t.dropped = removed
		}
		t.jobs[subscriber] = &job{watch: t.watch, subscriber: subscriber, standing: standing, subs: subs, recent: t.recent}
		s.enqueue(ctx, t.jobs[subscriber])
	}
	if len(subs) > 0 {
		return
	}
	for _, running := range t.jobs {
		running.outdated = true // so that the box is forgotten then
	}
	if len(t.jobs) == 0 {
		s.schedule.forget(t.box)
	}
}
