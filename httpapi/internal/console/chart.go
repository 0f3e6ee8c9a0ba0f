package console

import (
	"fmt"
	"time"

	"mcstore.example/mcstore/projections/audit"
)

const (
	chartBuckets = 90
	// leastBuckets keeps the bars of a short history narrow.
	leastBuckets = 20
)

// A chart is a box's activity as bars. Its lengths are percentages, so that it fits any width.
type chart struct {
	Bars        []bar // those with events
	Marker      percent
	Start, End  time.Time
	Step        string
	Peak        int64
	Description string
}

type percent float64

func (p percent) String() string { return fmt.Sprintf("%.2f%%", float64(p)) }

type bar struct {
	audit.Bucket
	X, Width percent
	Layers   []layer // from the back
	Later    bool    // than the moment shown
}

type layer struct {
	Kind      string
	Y, Height percent
}

func newChart(activity audit.Activity, at audit.Instant) chart {
	const gap = 0.18 // of a bucket's width
	step, buckets := time.Duration(activity.Seconds)*time.Second, activity.Buckets
	slots := max(len(buckets), leastBuckets)
	c := chart{Start: buckets[0].Start, End: buckets[0].Start.Add(time.Duration(slots) * step), Step: stepName(step)}
	var events, messages, emergencies int64
	for _, b := range buckets {
		c.Peak = max(c.Peak, b.Events)
		events, messages, emergencies = events+b.Events, messages+b.Messages, emergencies+b.Emergencies
	}
	c.Description = fmt.Sprintf("Activity from %s to %s: %s, of which %s, %d marked as an emergency.",
		c.Start.Format(timeLayout), c.End.Format(timeLayout), count(events, "event"), count(messages, "message"), emergencies)
	if at.Revision > 0 {
		c.Marker = percent(100 * at.Time.Sub(c.Start).Seconds() / c.End.Sub(c.Start).Seconds())
	}
	width := 100 / percent(slots)
	for i, b := range buckets {
		if b.Events > 0 {
			c.Bars = append(c.Bars, bar{
				Bucket: b, X: width * (percent(i) + gap/2), Width: width * (1 - gap), Later: at.Revision == 0 || b.Start.After(at.Time),
				Layers: []layer{c.layer("other", b.Events), c.layer("message", b.Messages), c.layer("emergency", b.Emergencies)},
			})
		}
	}
	return c
}

// layer keeps one emergency in sight beside thousands of other events.
func (c chart) layer(kind string, events int64) layer {
	const least = 5
	var height percent
	if events > 0 {
		height = max(least, 100*percent(events)/percent(c.Peak))
	}
	return layer{kind, 100 - height, height}
}

func stepName(step time.Duration) string {
	for _, unit := range []struct {
		name   string
		length time.Duration
	}{{"day", 24 * time.Hour}, {"hour", time.Hour}, {"minute", time.Minute}} {
		if step%unit.length == 0 {
			return count(int64(step/unit.length), unit.name)
		}
	}
	return count(int64(step/time.Second), "second")
}
