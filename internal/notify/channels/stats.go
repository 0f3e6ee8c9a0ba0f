package channels

import "sync/atomic"

// Stats describe one node's part in the channels. The counts are since it started.
type Stats struct {
	Connected            int // channels with a receiver here
	Pushed, PushesFailed uint64
}

type counters struct{ pushed, pushesFailed atomic.Uint64 }

func (c *counters) countPush(failure error) {
	if failure == nil {
		c.pushed.Add(1)
	} else {
		c.pushesFailed.Add(1)
	}
}

// Stats asks nothing of the database.
func (h *Hub) Stats() Stats {
	h.mu.Lock()
	defer h.mu.Unlock()
	return Stats{Connected: len(h.receivers), Pushed: h.counters.pushed.Load(), PushesFailed: h.counters.pushesFailed.Load()}
}
