package commands

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"mcstore.example/mcstore/domain"
)

// roundTimeout bounds the time from taking jobs to having appended them, retries included.
const roundTimeout = 8 * time.Second

// writer decides the jobs of one box in order and appends their events together.
// Other processes are kept honest by the expected revision.
type writer struct {
	config   *Config
	id       domain.MCDataID
	box      *domain.Box // nil when the head has to be loaded
	position uint64      // of the box's newest event that this writer knows of
}

// write gives every job its outcome.
func (w *writer) write(jobs []*job) {
	for len(jobs) > 0 {
		settled, err := w.settle(jobs)
		if err != nil {
			w.box, settled = nil, len(jobs)
		}
		for _, j := range jobs[:settled] {
			if err == nil {
				j.position = w.position
			} else {
				j.err = err
			}
			close(j.done)
		}
		jobs = jobs[settled:]
	}
}

// settle repeats a round for as long as other processes get in first.
func (w *writer) settle(jobs []*job) (int, error) {
	ctx, cancel := context.WithTimeout(context.Background(), roundTimeout)
	defer cancel()
	for {
		settled, err := w.round(ctx, jobs)
		if errors.Is(err, domain.ErrStale) {
			w.box = nil
			if w.position, err = w.config.Journal.Position(ctx, w.id); err == nil {
				continue
			}
		}
		if err != nil && ctx.Err() != nil && !errors.Is(err, domain.ErrUnavailable) {
			err = fmt.Errorf("%w: write to %s: %w", domain.ErrUnavailable, w.id, err)
		}
		return settled, err
	}
}

// round decides as many of the jobs as fit in one append, and appends their events.
func (w *writer) round(ctx context.Context, jobs []*job) (settled int, err error) {
	var needs domain.Needs
	for _, j := range jobs {
		needs.Objects = append(needs.Objects, j.needs.Objects...)
		needs.Keys = append(needs.Keys, j.needs.Keys...)
	}
	checked := w.box == nil || len(needs.Objects)+len(needs.Keys) > 0
	if checked {
		if err := w.recall(ctx, needs); err != nil {
			return 0, err
		}
	}

	if err := w.returnToPresent(ctx, needs); err != nil {
		return 0, err
	}

	expected := w.box.Revision()
	var entries []domain.Entry
	var size int
	for _, j := range jobs {
		var d decided
		if d, j.err = w.decide(ctx, j); j.err == nil {
			if !w.config.Journal.Fits(len(entries)+len(d.entries), size+d.size) {
				break // it is decided again in the next round
			}
			entries, size = append(entries, d.entries...), size+d.size
			for _, record := range d.records {
				w.box.Apply(record)
			}
		}
		settled++
	}
	w.box.Forget()

	if len(entries) > 0 {
		began := time.Now()
		position, err := w.config.Journal.Append(ctx, w.id, expected, entries)
		w.reportAppend(jobs[:settled], began, len(entries), err)
		w.position = max(w.position, position)
		return settled, err
	}
	if !checked {
		// With no append, nothing has shown that the cached head is still the box's.
		err = w.recall(ctx, domain.Needs{})
	}
	return settled, err
}

func (w *writer) reportAppend(jobs []*job, began time.Time, events int, err error) {
	if w.config.Appended == nil {
		return
	}
	var waited []context.Context
	for _, j := range jobs {
		if len(waited) == 0 || waited[len(waited)-1] != j.ctx { // the jobs of a bulk command are neighbours
			waited = append(waited, j.ctx)
		}
	}
	w.config.Appended(waited, began, events, err)
}

// recall loads the head if need be, and what the jobs name. It is domain.ErrStale
// if the box has moved on from the head.
func (w *writer) recall(ctx context.Context, needs domain.Needs) error {
	model := w.config.ReadModel
	if err := model.Await(ctx, w.position); err != nil {
		return err
	}
	if w.box == nil {
		head, err := model.Head(ctx, w.id)
		if err != nil {
			return err
		}
		w.box = domain.NewBox(w.id, w.config.Limits, head)
		if len(needs.Objects)+len(needs.Keys) == 0 {
			return nil
		}
	}
	recollection, err := model.Recall(ctx, w.id, needs)
	if err != nil {
		return err
	}
	if recollection.Revision != w.box.Revision() {
		return domain.ErrStale
	}
	w.box.Recall(recollection)
	return nil
}

// decided is the events of one job, not yet applied.
type decided struct {
	records []domain.Record
	entries []domain.Entry
	size    int
}

func (w *writer) decide(ctx context.Context, j *job) (d decided, err error) {
	// A fault in one decision must not end the process for every other box.
	defer func() {
		if fault := recover(); fault != nil {
			slog.Error("a decision panicked", "request", j.actor.Request, "fault", fault, "stack", string(debug.Stack()))
			err = fmt.Errorf("decide for %s: %v", w.id, fault)
		}
	}()
	if err := j.ctx.Err(); err != nil {
		return d, err
	}
	now, behind, err := w.config.readClock(ctx)
	if err != nil {
		return d, err
	}
	events, err := j.decide(w.box, now)
	if err != nil || len(events) == 0 {
		return d, err
	}
	return w.encode(ctx, w.box.Next(now, j.actor, events[0]), behind, events)
}

// encode gives the events of one decision their stored form, starting from the record of the first.
func (w *writer) encode(ctx context.Context, record domain.Record, clockBehind bool, events []domain.Event) (d decided, err error) {
	record.ClockBehind = clockBehind
	for i, event := range events {
		if i > 0 {
			record = record.Following(event)
		}
		entry, err := w.config.Journal.Encode(ctx, record)
		if err != nil {
			return d, err
		}
		record.Hash = entry.Hash
		d.records, d.entries, d.size = append(d.records, record), append(d.entries, entry), d.size+len(entry.Data)
	}
	if !w.config.Journal.Fits(len(d.entries), d.size) {
		return d, domain.ErrTooLarge.Because("the attributes and small parts take %d bytes as an event, which is more than one append holds", d.size)
	}
	return d, nil
}
