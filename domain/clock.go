package domain

import (
	"strconv"
	"time"
)

// ClockTolerance is how far clocks may differ without counting as a jump. Within it, an event
// takes the time of the one before it rather than an earlier one.
const ClockTolerance = 5 * time.Minute

// ClockSetBack says that events of the box are dated after the present, by a clock that was fast.
// It is the only event whose time is before that of the previous one. Without it, one wrong reading would date all later events.
type ClockSetBack struct {
	noEffect
	Last uint64    `json:"after"` // the revision before this event
	From time.Time `json:"from"`  // the time of that revision
	To   time.Time `json:"to"`
}

// Type implements Event.
func (ClockSetBack) Type() string { return "ClockSetBack" }

// Subject implements Setting. Each has its own, since each goes on to bound the times before it.
func (e ClockSetBack) Subject() string { return "clock " + strconv.FormatUint(e.Last, 10) }

// SetClockBack decides a return to the present, which is no event unless the box is ahead of it.
// The caller must trust now, since a slow clock would move the box's whole history.
func (b *Box) SetClockBack(now time.Time) []Event {
	if b.time.Sub(now) <= ClockTolerance {
		return nil
	}
	return []Event{ClockSetBack{Last: b.revision, From: b.time, To: now.UTC().Truncate(time.Microsecond)}}
}

// CorrectedTime places an event that was dated ahead at the time to which the clock was set back.
// Corrected times never fall within a box.
func (p Policy) CorrectedTime(revision uint64, dated time.Time) time.Time {
	for _, setting := range p {
		if back, ok := setting.(ClockSetBack); ok && revision <= back.Last && back.To.Before(dated) {
			dated = back.To
		}
	}
	return dated
}

// RetainedFrom is when retention starts to count for a record, given the time at which an admin last
// confirmed the clock. Where a reading is in doubt it takes the later one, so nothing goes early.
func (p Policy) RetainedFrom(r Record, confirmed time.Time) time.Time {
	if r.ClockBehind && confirmed.After(r.Time) {
		r.Time = confirmed
	}
	return p.CorrectedTime(r.Revision, r.Time)
}

// lastSetBack is the revision after which the clock was last set back, or zero.
func (p Policy) lastSetBack() uint64 {
	var last uint64
	for _, setting := range p {
		if back, ok := setting.(ClockSetBack); ok {
			last = max(last, back.Last)
		}
	}
	return last
}
