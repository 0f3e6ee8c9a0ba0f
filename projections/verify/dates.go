package verify

import (
	"fmt"
	"time"

	"github.com/dustin/go-humanize/english"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog/journal"
)

// dates gathers the events whose times show that a clock was wrong.
type dates struct{ ahead, behind, setBack eventCount }

type eventCount struct {
	count int
	first journal.Envelope
}

func (c *eventCount) addIf(holds bool, e journal.Envelope) {
	if !holds {
		return
	}
	if c.count++; c.count == 1 {
		c.first = e
	}
}

func (d *dates) see(e journal.Envelope) {
	d.ahead.addIf(time.Until(e.Time) > domain.ClockTolerance, e)
	d.behind.addIf(e.ClockBehind, e)
	d.setBack.addIf(e.Type == domain.ClockSetBack{}.Type(), e)
}

func (d *dates) warnings() (all []string) {
	for _, found := range []struct {
		eventCount
		what string
	}{
		{d.ahead, "dated in the future, by this machine's clock"},
		{d.behind, "dated by a clock that was behind the store's"},
		{d.setBack, "at which a box's clock was set back"},
	} {
		if e := found.first; found.count > 0 {
			all = append(all, fmt.Sprintf("a clock was wrong: %s %s; the first is event %d of %s, at %s",
				english.Plural(found.count, "event", ""), found.what, e.Revision, e.Stream, e.Time.Format(time.RFC3339)))
		}
	}
	return all
}
