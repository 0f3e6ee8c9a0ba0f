package guard

import (
	"fmt"
	"time"

	"mcstore.example/mcstore/domain"
)

// maxDowntime is the longest that a store may have been stopped before the gap counts as a jump.
// With no node running, nothing else can tell the two apart.
const maxDowntime = 24 * time.Hour

// Clocks are the two that a node has.
type Clocks struct {
	Now func() time.Time
	// Uptime is the monotonic clock, which nobody can set.
	Uptime func() time.Duration
}

// SystemUptime is Clocks.Uptime from the system's monotonic clock.
func SystemUptime() time.Duration { return time.Since(started) }

var started = time.Now()

// A clock carries the last trusted time forward by the uptime.
type clock struct {
	Clocks
	trusted time.Time
	at      time.Duration
}

func (c *clock) set(trusted time.Time) { c.trusted, c.at = trusted.Round(0), c.Uptime() }

func (c *clock) expected() time.Time { return c.trusted.Add(c.Uptime() - c.at) }

// observe returns how far a reading is from the expected time. That is zero for one within
// the tolerance, or up to ahead in front, which it trusts from then on.
func (c *clock) observe(now time.Time, ahead time.Duration) (jump time.Duration) {
	if jump = now.Round(0).Sub(c.expected()); jump < -domain.ClockTolerance || jump > ahead {
		return jump
	}
	c.set(now)
	return 0
}

func (c *clock) describe(now time.Time) string {
	return fmt.Sprintf("a node's clock said %s, when the store had last seen %s",
		now.UTC().Format(time.RFC3339), c.expected().UTC().Format(time.RFC3339))
}
