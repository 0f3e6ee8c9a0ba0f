package esdbdouble

import (
	"context"
	"sync"
)

// Fault is a way for an append to go wrong.
type Fault int

const (
	// ReplyLost commits, then cuts the node's connections before it answers.
	ReplyLost Fault = iota + 1
	// AbortedAfterCommit commits, then reports the server's internal timeout.
	AbortedAfterCommit
	// AbortedBeforeCommit reports that timeout and writes nothing.
	AbortedBeforeCommit
	// PositionOmitted succeeds with no position in the answer.
	PositionOmitted
)

// FailAppends gives one fault to each of the next appends.
func (s *Server) FailAppends(faults ...Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults = append(s.faults, faults...)
}

// PendingFaults returns how many of the faults of FailAppends and DropSubscriptionAfter are yet to happen.
func (s *Server) PendingFaults() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.faults) + min(s.dropAfter, 1)
}

// DropSubscriptionAfter fails the subscription that sends the nth event from now, even inside an append.
func (s *Server) DropSubscriptionAfter(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dropAfter = n
}

// Elect makes a node the leader. With nil there is none, and every node answers that it is not ready.
func (s *Server) Elect(n *Node) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.leader != nil {
		all, _ := s.store.snapshot()
		s.leader.copied = len(all)
	}
	s.leader = n
	s.store.addSystemEvent()
}

type hold struct{ reached, released chan struct{} }

// HoldNextAppend stops the next append just before its commit, and closes held when it is there.
func (s *Server) HoldNextAppend() (held <-chan struct{}, release func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	h := &hold{reached: make(chan struct{}), released: make(chan struct{})}
	s.hold = h
	return h.reached, sync.OnceFunc(func() { close(h.released) })
}

// beforeCommit waits out a hold, and returns the append's fault or zero.
func (s *Server) beforeCommit(ctx context.Context) (fault Fault) {
	s.mu.Lock()
	h := s.hold
	s.hold = nil
	if len(s.faults) > 0 {
		fault, s.faults = s.faults[0], s.faults[1:]
	}
	s.mu.Unlock()
	if h != nil {
		close(h.reached)
		select {
		case <-h.released:
		case <-ctx.Done(): // it commits all the same, as on the real server
		}
	}
	return fault
}

// dropsNow counts an event that a subscription sent.
func (s *Server) dropsNow() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.dropAfter == 0 {
		return false
	}
	s.dropAfter--
	return s.dropAfter == 0
}

func (s *Server) currentLeader() *Node {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.leader
}
