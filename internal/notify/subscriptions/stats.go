package subscriptions

import "sync/atomic"

// Stats count one node's attempts to deliver since it started.
type Stats struct {
	Queued, QueueRefused uint64 // to a channel, which refuses when it is full or gone
	Posted, PostsFailed  uint64 // to a callback
}

type attempts struct{ ok, failed atomic.Uint64 }

func (a *attempts) count(failure error) {
	if failure == nil {
		a.ok.Add(1)
	} else {
		a.failed.Add(1)
	}
}

// Stats asks nothing of the database.
func (s *Service) Stats() Stats {
	return Stats{Queued: s.offers.ok.Load(), QueueRefused: s.offers.failed.Load(), Posted: s.posts.ok.Load(), PostsFailed: s.posts.failed.Load()}
}
