package domain

import (
	"strconv"
	"strings"
	"time"
)

const monthLayout = "2006-01"

// keyLabel gives a box a key for each month, so that old content can be erased apart from new.
// The label follows from the head, so an event sealed under a spent key is one that the log refuses as stale.
func (b *Box) keyLabel(now time.Time) string {
	// A month can come twice once the clock is set back, and its first key may be spent.
	if era := max(b.policy.keyEra(), b.policy.lastSetBack()); era > 0 {
		return now.Format(monthLayout) + "." + strconv.FormatUint(era, 10)
	}
	return now.Format(monthLayout)
}

// keyEra is the revision after which a removal last left the box with no Secret, or zero.
// Each era has its own keys, so that even the key of the present month can be destroyed.
func (p Policy) keyEra() uint64 { return max(p.Erasure().Last, p.retentionApplied().KeyEra) }

func (p Policy) retentionApplied() RetentionApplied {
	applied, _ := p[RetentionApplied{}.Subject()].(RetentionApplied)
	return applied
}

// KeySpent reports whether all that a key sealed is removed, and it will never seal again.
func (p Policy) KeySpent(label string) bool {
	month, suffix, later := strings.Cut(label, ".")
	era, err := strconv.ParseUint(suffix, 10, 64)
	if later && err != nil {
		return false
	}
	applied := p.retentionApplied()
	surveyed := !applied.Oldest.IsZero() && era <= max(p.keyEra(), applied.SetBack)
	return era < p.keyEra() || surveyed && month < applied.Oldest.UTC().Format(monthLayout)
}
