package bundle

import (
	"errors"
	"fmt"

	"golang.org/x/mod/sumdb/tlog"

	"mcstore.example/mcstore/internal/evidence/merkle"
)

// Summary is what a bundle holds.
type Summary struct {
	Statement
	Origin     string
	Checkpoint merkle.Checkpoint
	Events     uint64 // in the period
	Earlier    int    // events before it that hold the content of its objects
	Withheld   int    // events of either kind whose content the store says was removed
	Payloads   int
}

// clockSetBack is the one type of event whose time may be before that of the previous one.
const clockSetBack = "ClockSetBack"

var errOutsidePeriod = errors.New("it lies outside the period")

// checker holds a bundle's events to its statement. The writer uses it as the verifier does,
// so that the store signs nothing that would fail.
type checker struct {
	summary  Summary
	previous *event
	// ahead is an event of the period that is dated after it, until a later one sets the clock back.
	ahead    *event
	outside  map[uint64]bool // the events seen outside the period, and whether each lacks its content
	earlier  map[uint64]bool // the revisions that count as Summary.Earlier
	payloads map[string]digest
}

func newChecker(s Statement, origin string, checkpoint merkle.Checkpoint) *checker {
	return &checker{
		summary: Summary{Statement: s, Origin: origin, Checkpoint: checkpoint},
		outside: map[uint64]bool{}, earlier: map[uint64]bool{}, payloads: map[string]digest{},
	}
}

func (c *checker) next(e *event) error {
	if err := c.check(e); err != nil {
		return e.fault(err)
	}
	c.previous = e
	withheld := e.Sealed != nil && e.entry.Plaintext == ""
	if c.summary.inPeriod(e.Revision) {
		c.summary.Events++
		if until := c.summary.Until; until.IsZero() || e.Time.Before(until) {
			c.ahead = nil
		} else if c.ahead == nil {
			c.ahead = e
		}
		if withheld {
			c.summary.Withheld++
		}
		e.noteEarlier(c.summary.First, c.earlier)
	} else {
		c.outside[e.Revision] = withheld
	}
	for _, p := range e.storedParts() {
		c.payloads[p.member()] = p.Body.digest
	}
	return nil
}

func (c *checker) check(e *event) error {
	s, before := c.summary, c.previous
	switch {
	case tlog.CheckRecord(e.entry.Proof, s.Checkpoint.Size, s.Checkpoint.Root, e.entry.Index, tlog.RecordHash([]byte(e.entry.Event))) != nil:
		return errors.New("its proof does not lead to the checkpoint, so it or the proof was altered")
	case e.Stream != streamPrefix+s.Box:
		return errors.New("it belongs to another box")
	case e.Revision < 1 || e.Revision > s.Head:
		return fmt.Errorf("the box is said to have %d events", s.Head)
	case e.Revision < s.First && (s.From.IsZero() || e.Revision == s.First-1 && !e.Time.Before(s.From)),
		e.Revision > s.Last && (s.Until.IsZero() || e.Time.Before(s.Until)):
		return errors.New("it lies in the period, yet is left out of it")
	case s.inPeriod(e.Revision) && e.Time.Before(s.From):
		return errOutsidePeriod
	case before == nil:
		return nil
	case e.Revision <= before.Revision || e.entry.Index <= before.entry.Index,
		e.Time.Before(before.Time) && e.Revision == before.Revision+1 && e.Type != clockSetBack:
		return fmt.Errorf("it cannot come after event %d", before.Revision)
	case e.Revision == before.Revision+1 && e.Previous != before.hash:
		return fmt.Errorf("it does not record the hash of event %d", before.Revision)
	case e.Revision > before.Revision+1 && e.Revision > s.First && before.Revision < s.Last:
		return fmt.Errorf("event %d is missing before it", max(before.Revision+1, s.First))
	}
	return nil
}

// finish checks that no event is missing, and completes the summary.
func (c *checker) finish() error {
	s := &c.summary
	if s.First < 1 || s.Last < s.First-1 || s.Last > s.Head {
		return fmt.Errorf("revisions %d to %d are no part of a box with %d events", s.First, s.Last, s.Head)
	}
	if c.ahead != nil {
		return c.ahead.fault(errOutsidePeriod)
	}
	if want := s.Last - (s.First - 1); s.Events != want {
		return fmt.Errorf("it has %d of the period's %d events", s.Events, want)
	}
	for _, revision := range s.bounds() {
		if _, seen := c.outside[revision]; !seen && !s.inPeriod(revision) {
			return fmt.Errorf("event %d, which shows that the period is whole, is missing", revision)
		}
	}
	for revision := range c.earlier {
		withheld, seen := c.outside[revision]
		if !seen {
			return fmt.Errorf("event %d, which holds content that the period refers to, is missing", revision)
		}
		if withheld {
			s.Withheld++
		}
	}
	s.Earlier, s.Payloads = len(c.earlier), len(c.payloads)
	return nil
}
