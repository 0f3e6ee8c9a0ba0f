package domain

// Removal is a Setting that takes secrets away from everyone, auditors included.
type Removal interface {
	Setting
	// Through is the last revision whose Secret is removed.
	Through() uint64
}

// RemovedThrough is the last revision whose Secret nobody may be shown, or zero.
// It holds from the event on, even while a key that could open such a Secret still exists.
func (p Policy) RemovedThrough() uint64 {
	var through uint64
	for _, setting := range p {
		if removal, ok := setting.(Removal); ok {
			through = max(through, removal.Through())
		}
	}
	return through
}
