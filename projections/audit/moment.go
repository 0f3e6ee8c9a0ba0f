package audit

import (
	"context"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections/mailbox"
)

// Moment is a point in the history of a box. The zero Moment is the present.
type Moment struct {
	byRevision, byTime bool
	revision           uint64
	time               time.Time
}

// AtRevision is the moment just after an event. Revision 0 is before the box was created.
func AtRevision(revision uint64) Moment { return Moment{byRevision: true, revision: revision} }

// AtTime is the moment just after the last event at or before a time.
func AtTime(t time.Time) Moment { return Moment{byTime: true, time: t} }

// ParseMoment reads a revision or a time, or "" as the present. An error names the part.
func ParseMoment(part, text string) (Moment, error) {
	if text = strings.TrimSpace(text); text == "" {
		return Moment{}, nil
	}
	if revision, err := strconv.ParseUint(text, 10, 63); err == nil {
		return AtRevision(revision), nil
	}
	t, err := parseTime(part, text)
	if err != nil {
		return Moment{}, domain.ErrInvalid.About(part).Because("%.64q is neither a revision nor a time with a zone, such as 2026-03-01T14:30:00Z", text)
	}
	return AtTime(t), nil
}

// unescapedPlus is what becomes of the zone +01:00 in a URL that does not escape it.
var unescapedPlus = regexp.MustCompile(` (\d\d:?\d\d)$`)

func parseTime(part, text string) (time.Time, error) {
	return domain.ParseTime(part, unescapedPlus.ReplaceAllString(strings.TrimSpace(text), "+$1"))
}

// Period is from an instant up to, but not including, another. A zero time is no bound.
type Period struct{ From, Until time.Time }

// ParsePeriod reads two times, of which either may be empty.
func ParsePeriod(from, until string) (p Period, err error) {
	if from != "" {
		if p.From, err = parseTime("from", from); err != nil {
			return Period{}, err
		}
	}
	if until != "" {
		if p.Until, err = parseTime("until", until); err != nil {
			return Period{}, err
		}
		if !p.Until.After(p.From) {
			return Period{}, domain.ErrInvalid.About("until").Because("not after from")
		}
	}
	return p, nil
}

// open returns the summary of a box, once both read models have all of it.
func (r *Reader) open(ctx context.Context, id domain.MCDataID) (Box, error) {
	box, err := r.Box(ctx, id)
	if err != nil {
		return Box{}, err
	}
	return box, r.from.Runner.Current(ctx, mailbox.Name)
}

// openAt is open for a listing at a moment. The pager keeps the revision for the pages that follow.
func (r *Reader) openAt(ctx context.Context, id domain.MCDataID, at Moment, p *pager) (Box, uint64, error) {
	box, err := r.open(ctx, id)
	if err != nil {
		return Box{}, 0, err
	}
	if p.resumed {
		at = AtRevision(p.Moments[0])
	}
	p.Moments[0], err = r.revisionAt(ctx, box, "at", at)
	return box, p.Moments[0], err
}

func (r *Reader) revisionAt(ctx context.Context, box Box, part string, at Moment) (uint64, error) {
	switch {
	case at.byRevision && at.revision > box.Revision:
		return 0, domain.ErrInvalid.About(part).Because("the box is only at revision %d", box.Revision)
	case at.byRevision:
		return at.revision, nil
	case !at.byTime:
		return box.Revision, nil
	}
	found, err := postgres.Query(ctx, r.db, pgx.RowTo[uint64], `
		WITH RECURSIVE bisect (low, high) AS (
			SELECT 0::bigint, $3::bigint
			UNION ALL
			SELECT CASE WHEN e.time <= $2 THEN e.revision ELSE low END, CASE WHEN e.time <= $2 THEN high ELSE e.revision - 1 END
			FROM bisect, LATERAL (SELECT revision, time FROM audit.events WHERE box = $1 AND revision = (low + high + 1) / 2 OFFSET 0) e
			WHERE low < high)
		SELECT max(low) FROM bisect`, box.key(), at.time, box.Revision)
	if err != nil {
		return 0, err
	}
	return found[0], nil
}

// revisionsIn gives the events of a period as those after one revision, through another.
func (r *Reader) revisionsIn(ctx context.Context, box Box, p Period) (after, through uint64, err error) {
	through = box.Revision
	if !p.From.IsZero() {
		after, err = r.revisionAt(ctx, box, "from", AtTime(p.From.Add(-time.Nanosecond)))
	}
	if err == nil && !p.Until.IsZero() {
		through, err = r.revisionAt(ctx, box, "until", AtTime(p.Until.Add(-time.Nanosecond)))
	}
	return after, through, err
}

// Instant is a Moment that has been found in a box's history.
type Instant struct {
	Revision uint64    `json:"revision"`
	Time     time.Time `json:"time,omitzero" doc:"Of the event at that revision."`
}

func (r *Reader) instant(ctx context.Context, box Box, revision uint64) (Instant, error) {
	times, err := postgres.Query(ctx, r.db, pgx.RowTo[time.Time], `SELECT time FROM audit.events WHERE box = $1 AND revision = $2`, box.key(), revision)
	if len(times) == 0 {
		return Instant{}, err
	}
	return Instant{revision, times[0].UTC()}, nil
}
