package changes

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/notify/channels"
	"mcstore.example/mcstore/projections/mailbox"
)

const (
	// roundBoxes is how many boxes share the statements and the commit of one round.
	roundBoxes = 128
	// composers is how many of them are worked on at once.
	composers = 16
)

// deliver works through the agenda in rounds. The busier the store, the more boxes share each.
func (s *Service) deliver(ctx context.Context) {
	report := outage{of: "notify some subscribers"}
	var failed []domain.MCDataID
	var retry <-chan time.Time
	for {
		select {
		case <-s.agenda.ready:
			tasks, seen := s.agenda.take(roundBoxes)
			if len(tasks) == 0 {
				continue
			}
			again, err := s.round(ctx, tasks, uint64(seen))
			if failed = append(failed, again...); err != nil || len(failed) == 0 {
				report.note(ctx, err)
			}
			if retry == nil && len(failed) > 0 {
				retry = time.After(retryPause)
			}
		case <-retry:
			for _, box := range failed {
				s.agenda.add(box)
			}
			failed, retry = nil, nil
		case <-ctx.Done():
			return
		}
	}
}

// round takes one step for each subscription to the tasks' boxes. A box that fails holds up no other.
func (s *Service) round(ctx context.Context, tasks []*task, seen uint64) (failed []domain.MCDataID, err error) {
	boxes, names := make([]domain.MCDataID, len(tasks)), make([]string, len(tasks))
	for i, t := range tasks {
		boxes[i], names[i] = t.box, t.box.String()
	}
	if err := s.config.Mailbox.Await(ctx, seen); err != nil {
		return boxes, err
	}
	// The subscriptions are read first, so that none of them can be ahead of its box's standing.
	subs, err := query(ctx, s.config.Pool, scanSubscription,
		`SELECT `+subscriptionColumns+` FROM subscriptions.subscriptions WHERE box = ANY ($1) AND `+alive, names)
	if err != nil {
		return boxes, err
	}
	standings, err := s.config.Mailbox.Standings(ctx, boxes)
	if err != nil {
		return boxes, err
	}
	subsOf := map[domain.MCDataID][]*Subscription{}
	for i := range subs {
		subsOf[subs[i].Box] = append(subsOf[subs[i].Box], &subs[i])
	}

	steps, errs := make([][]*step, len(tasks)), make([]error, len(tasks))
	var composing sync.WaitGroup
	for first := range min(composers, len(tasks)) {
		composing.Go(func() {
			for i := first; i < len(tasks); i += composers {
				steps[i], errs[i] = s.stepsFor(ctx, tasks[i], standings[i], subsOf[boxes[i]])
			}
		})
	}
	composing.Wait()
	if err := s.commit(ctx, slices.Concat(steps...)); err != nil {
		return boxes, err
	}
	for i, box := range boxes {
		if errs[i] != nil {
			failed = append(failed, box)
		}
	}
	return failed, errors.Join(errs...)
}

// stepsFor applies a box's policy to its subscriptions and queues, and composes for those that are behind.
func (s *Service) stepsFor(ctx context.Context, t *task, standing mailbox.Standing, subs []*Subscription) ([]*step, error) {
	if removed := standing.Policy.RemovedThrough(); removed > t.dropped {
		if err := s.dropRemoved(ctx, t.box, removed); err != nil {
			return nil, err
		}
		t.dropped = removed
	}
	if len(subs) == 0 {
		s.agenda.forget(t.box)
	}
	h := &history{
		Standing: standing, box: t.box, recent: t.recent, log: s.config.Log, reader: s.config.Mailbox,
		searchable:   slices.ContainsFunc(subs, func(sub *Subscription) bool { return sub.Filter != nil }),
		descriptions: map[uint64]*mailbox.Description{}, paths: map[domain.FolderID]*string{},
	}
	var steps []*step
	for _, sub := range subs {
		switch {
		case sub.Subscriber != sub.Box && !standing.Policy.Allows(sub.Subscriber, domain.ReadAccess, time.Now()):
			if err := s.endWithoutRight(ctx, sub); err != nil {
				return steps, err
			}
		case !sub.waiting && (sub.Position != h.head() || sub.owed || sub.overdue):
			next, err := h.compose(ctx, sub)
			if err != nil {
				return steps, err
			}
			steps = append(steps, next)
		}
	}
	return steps, nil
}

// dropRemoved takes removed content out of the queues. A subscription that loses a list
// sends its next one at once, so that the device sees the gap.
func (s *Service) dropRemoved(ctx context.Context, box domain.MCDataID, through uint64) error {
	var lost []string
	err := s.transact(ctx, func(ctx context.Context, tx pgx.Tx) (err error) {
		if lost, err = channels.DropRemoved(ctx, tx, box, through); err != nil || len(lost) == 0 {
			return err
		}
		_, err = tx.Exec(ctx, `UPDATE subscriptions.subscriptions SET owed = true, due = now(), version = version + 1
			WHERE box = $1 AND channel = ANY ($2)`, box.String(), lost)
		return err
	})
	if len(lost) > 0 {
		s.agenda.add(box)
	}
	return err
}

func (s *Service) endWithoutRight(ctx context.Context, sub *Subscription) error {
	return s.transact(ctx, func(ctx context.Context, tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, deleteByID, sub.ID); err != nil {
			return err
		}
		return channels.DropBox(ctx, tx, sub.channel, sub.Box)
	})
}
