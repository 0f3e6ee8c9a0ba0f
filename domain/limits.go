package domain

// StepSize is the most items that one event names. A larger command is cut into steps,
// each of which leaves a valid box.
const StepSize = 100

// Limits bound what a box may hold. They apply to new requests only, never to history.
type Limits struct {
	Attributes     int   // per object
	AttributeBytes int   // names and values of one object together
	Parts          int   // per payload
	PayloadBytes   int64 // per part
	FolderDepth    int
	Folders        int       // per box
	Quota          Quota     // for a box that has none of its own
	Retention      Retention // likewise
}

// DefaultLimits are well above real use.
func DefaultLimits() Limits {
	return Limits{
		Attributes:     256,
		AttributeBytes: 256 << 10,
		Parts:          100,
		PayloadBytes:   4 << 30,
		FolderDepth:    64,
		Folders:        10_000,
	}
}

// Usage measures the objects of a folder or a box. A copy counts like its source.
type Usage struct {
	Objects int64
	Unread  int64
	Bytes   int64
}

// Plus adds two measures.
func (u Usage) Plus(more Usage) Usage {
	return Usage{u.Objects + more.Objects, u.Unread + more.Unread, u.Bytes + more.Bytes}
}

// Minus subtracts a measure.
func (u Usage) Minus(less Usage) Usage {
	return Usage{u.Objects - less.Objects, u.Unread - less.Unread, u.Bytes - less.Bytes}
}

// Quota bounds the usage of a box. Zero is no bound.
type Quota struct {
	Objects int64 `json:"objects"`
	Bytes   int64 `json:"bytes"`
}

// QuotaSet gives a box its own quota, or with a nil Quota returns it to the default.
type QuotaSet struct {
	noEffect
	Quota  *Quota `json:"quota"`
	Reason string `json:"reason,omitempty"`
}

// Type implements Event.
func (QuotaSet) Type() string { return "QuotaSet" }

// Subject implements Setting.
func (QuotaSet) Subject() string { return "quota" }

// SetQuota decides a box's own quota. A box that is over it keeps what it has.
func (b *Box) SetQuota(quota *Quota, reason string) ([]Event, error) {
	if quota != nil && (quota.Objects < 0 || quota.Bytes < 0) {
		return nil, ErrInvalid.About("quota").Because("negative")
	}
	if err := checkReason(reason); err != nil {
		return nil, err
	}
	return b.set(QuotaSet{Quota: quota, Reason: reason})
}

// Quota is the box's own quota if it has one, or else the default.
func (p Policy) Quota(byDefault Quota) (quota Quota, own bool) {
	if set, _ := p[QuotaSet{}.Subject()].(QuotaSet); set.Quota != nil {
		return *set.Quota, true
	}
	return byDefault, false
}

func (b *Box) checkRoom(more Usage) error {
	quota, _ := b.policy.Quota(b.limits.Quota)
	after := b.usage.Plus(more)
	switch {
	case quota.Objects > 0 && more.Objects > 0 && after.Objects > quota.Objects:
		return ErrQuota.Because("the box may hold %d objects", quota.Objects)
	case quota.Bytes > 0 && more.Bytes > 0 && after.Bytes > quota.Bytes:
		return ErrQuota.Because("the box may hold %d bytes, has %d and would need %d", quota.Bytes, b.usage.Bytes, after.Bytes)
	}
	return nil
}
