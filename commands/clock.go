package commands

import (
	"context"
	"log/slog"
	"time"

	"mcstore.example/mcstore/domain"
)

// Guard knows when the clock is in doubt, and when nothing may be removed.
type Guard interface {
	// ClockBehind reports whether a reading is before a time that the store has already seen.
	// If it is, removals are durably paused on return.
	ClockBehind(ctx context.Context, now time.Time) (bool, error)
	// AllowRemovals fails while removals are paused. Otherwise it returns when an admin last confirmed the clock, if ever.
	AllowRemovals(ctx context.Context) (confirmed time.Time, err error)
}

// Dates is the part of the read model that knows what was dated by a fast clock.
type Dates interface {
	// BoxesChangedAfter lists the boxes whose newest event is dated after a time.
	BoxesChangedAfter(ctx context.Context, t time.Time) ([]domain.MCDataID, error)
	// TakenIDs lists the ids in a range that a box's folders and objects have, deleted objects included.
	TakenIDs(ctx context.Context, box domain.MCDataID, ids domain.IDRange) ([]int64, error)
}

// readClock returns the time, and whether it is in doubt for being behind.
func (c *Config) readClock(ctx context.Context) (now time.Time, behind bool, err error) {
	if now = c.Now(); c.Guard != nil {
		behind, err = c.Guard.ClockBehind(ctx, now)
	}
	return now, behind, err
}

func (c *Config) allowRemovals(ctx context.Context) (confirmed time.Time, err error) {
	if c.Guard == nil {
		return time.Time{}, nil
	}
	return c.Guard.AllowRemovals(ctx)
}

// returnToPresent lets a box that a fast clock has written to give true times and ids again.
func (w *writer) returnToPresent(ctx context.Context, needs domain.Needs) error {
	now := w.config.Now()
	if w.config.Dates == nil || !w.box.IsAhead(now) {
		return nil
	}
	if err := w.setClockBack(ctx); err != nil {
		return err
	}
	// The read model has to show the ids that this writer has just given out.
	if err := w.recall(ctx, needs); err != nil {
		return err
	}
	ids := w.box.NextIDs(now)
	taken, err := w.config.Dates.TakenIDs(ctx, w.id, ids)
	if err == nil {
		w.box.RecallIDs(ids, taken)
	}
	return err
}

func (w *writer) setClockBack(ctx context.Context) error {
	now, behind, err := w.config.readClock(ctx)
	if err != nil || behind { // then it may be the clock that is wrong, and not the box
		return err
	}
	events := w.box.SetClockBack(now)
	if len(events) == 0 {
		return nil
	}
	d, err := w.encode(ctx, w.box.Next(now, domain.StoreActor("clock"), events[0]), false, events)
	if err != nil {
		return err
	}
	position, err := w.config.Journal.Append(ctx, w.id, w.box.Revision(), d.entries)
	if err != nil {
		return err
	}
	w.position = max(w.position, position)
	w.box.Apply(d.records[0])
	slog.Error("a box has events that are dated after the present, so a clock was wrong; new ones get the present time",
		"box", w.id, "revision", w.box.Revision())
	return nil
}

// returnBoxesToPresent reaches the boxes that nobody writes to. It leaves them alone if the clock may be what is wrong.
func (s *Service) returnBoxesToPresent(ctx context.Context) error {
	now, behind, err := s.config.readClock(ctx)
	if err != nil || behind || s.config.Dates == nil {
		return err
	}
	ahead, err := s.config.Dates.BoxesChangedAfter(ctx, now.Add(domain.ClockTolerance))
	if err != nil {
		return err
	}
	return inEachBox(ctx, ahead, func(ctx context.Context, t Target) error {
		// The writer sets the clock back before any decision, so an empty one will do.
		return s.run(ctx, t, domain.Needs{}, func(*domain.Box, time.Time) ([]domain.Event, error) { return nil, nil })
	})
}
