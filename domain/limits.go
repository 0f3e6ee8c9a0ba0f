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
	Folders        int   // per box
	Quota          Quota // for a box that has none of its own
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
	Quota *Quota `json:"quota"`
}

// Type implements Event.
func (QuotaSet) Type() string { return "QuotaSet" }

// Subject implements Setting.
func (QuotaSet) Subject() string { return "quota" }

// SetQuota decides a box's own quota. A box that is over it keeps what it has.
func (b *Box) SetQuota(quota *Quota) ([]Event, error) {
	if quota != nil && (quota.Objects < 0 || quota.Bytes < 0) {
		return nil, ErrInvalid.About("quota").Because("negative")
	}
	return b.set(QuotaSet{Quota: quota})
}

// Quota is the box's own quota, or else the default.
func (b *Box) Quota() Quota {
	if set, _ := b.policy[QuotaSet{}.Subject()].(QuotaSet); set.Quota != nil {
		return *set.Quota
	}
	return b.limits.Quota
}

func (b *Box) checkRoom(more Usage) error {
	quota, after := b.Quota(), b.usage.Plus(more)
	switch {
	case quota.Objects > 0 && more.Objects > 0 && after.Objects > quota.Objects:
		return ErrQuota.Because("the box may hold %d objects", quota.Objects)
	case quota.Bytes > 0 && more.Bytes > 0 && after.Bytes > quota.Bytes:
		return ErrQuota.Because("the box may hold %d bytes, has %d and would need %d", quota.Bytes, b.usage.Bytes, after.Bytes)
	}
	return nil
}
