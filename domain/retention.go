package domain

import "time"

// maxRetentionDays is a hundred years.
const maxRetentionDays = 36_525

// Retention is how many days content is kept after it was stored. Zero is for ever.
type Retention int

// Check refuses a period that is out of range.
func (r Retention) Check() error {
	if r < 0 || r > maxRetentionDays {
		return ErrInvalid.About("days").Because("%d is not from 0 (keep for ever) to %d", r, maxRetentionDays)
	}
	return nil
}

// Period is the retention as a length of time.
func (r Retention) Period() time.Duration { return time.Duration(r) * 24 * time.Hour }

// lapsed reports whether what was stored at a time is due for removal.
func (r Retention) lapsed(stored, now time.Time) bool {
	return r > 0 && !stored.Add(r.Period()).After(now)
}

// RetentionSet gives a box its own retention, or with nil Days returns it to the default.
type RetentionSet struct {
	noEffect
	Days   *Retention `json:"days"`
	Reason string     `json:"reason,omitempty"`
}

// RetentionApplied removes the Secrets that have outlived the box's retention.
type RetentionApplied struct {
	noEffect
	Last   uint64    `json:"through"`
	Days   Retention `json:"days"`
	Oldest time.Time `json:"oldest,omitzero"` // the time of the oldest Secret that is kept; zero if none is
	KeyEra uint64    `json:"keyEra,omitzero"` // see Policy.keyEra
	// SetBack is the Last of the latest ClockSetBack. Oldest says nothing of the keys that follow a later one.
	SetBack uint64 `json:"setBack,omitzero"`
}

// Type implements Event.
func (RetentionSet) Type() string { return "RetentionSet" }

// Type implements Event.
func (RetentionApplied) Type() string { return "RetentionApplied" }

// Subject implements Setting.
func (RetentionSet) Subject() string { return "retention" }

// Subject implements Setting.
func (RetentionApplied) Subject() string { return "retention applied" }

// Through implements Removal.
func (e RetentionApplied) Through() uint64 { return e.Last }

// SetRetention decides a box's own retention.
func (b *Box) SetRetention(days *Retention, reason string) ([]Event, error) {
	if days != nil {
		if err := days.Check(); err != nil {
			return nil, err
		}
	}
	if err := checkReason(reason); err != nil {
		return nil, err
	}
	return b.set(RetentionSet{Days: days, Reason: reason})
}

// Retention is the box's own retention if it has one, or else the default.
func (p Policy) Retention(byDefault Retention) (days Retention, own bool) {
	if set, _ := p[RetentionSet{}.Subject()].(RetentionSet); set.Days != nil {
		return *set.Days, true
	}
	return byDefault, false
}

// Survey is a walk along a box's history, from its oldest Secret to the first that is to be kept.
type Survey struct {
	Revision uint64    // of the last record seen
	Through  uint64    // of the last Secret that is due; zero if none is
	Newest   time.Time // of that Secret
	Oldest   time.Time // of the first Secret that is not due; zero until one is seen
}

// See takes in the next record, and reports whether the walk must go on.
func (s *Survey) See(r Record, days Retention, now time.Time) bool {
	s.Revision = r.Revision
	if _, sealed := r.Event.(SealedEvent); !sealed {
		return true
	}
	if !days.lapsed(r.Time, now) {
		s.Oldest = r.Time
		return false
	}
	s.Through, s.Newest = r.Revision, r.Time
	return true
}

// ApplyRetention decides the removal of what a survey found due, which is no event if the
// box's retention now says otherwise. It is ErrStale if the survey must go on.
func (b *Box) ApplyRetention(now time.Time, s Survey) ([]Event, error) {
	days, _ := b.policy.Retention(b.limits.Retention)
	if s.Through <= b.removed || !days.lapsed(s.Newest, now) {
		return nil, nil
	}
	if err := b.checkUnheld(); err != nil {
		return nil, err
	}
	applied := RetentionApplied{Last: s.Through, Days: days, Oldest: b.policy.CorrectedTime(s.Revision, s.Oldest), KeyEra: b.policy.keyEra(), SetBack: b.policy.lastSetBack()}
	if s.Oldest.IsZero() {
		if s.Revision < b.revision {
			return nil, ErrStale
		}
		applied.KeyEra = b.revision
	}
	return []Event{applied}, nil
}
