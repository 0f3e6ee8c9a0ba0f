package telemetry

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"mcstore.example/mcstore/internal/eventlog"
)

const (
	headTimeout  = 3 * time.Second
	maxSightings = 4096
)

// Projection is how far one read model has come.
type Projection struct {
	Name     string
	Position eventlog.Position
	Stalled  bool
}

// WatchProjections compares the read models with the head of the log at each scrape, and at no other time.
func (t *Telemetry) WatchProjections(head func(context.Context) (eventlog.Position, error), projections func() []Projection) {
	t.registry.MustRegister(&lagCollector{head: head, projections: projections, now: time.Now})
}

func projectionDesc(name, help string) *prometheus.Desc {
	return prometheus.NewDesc(namespace+"_projection_"+name, help, []string{"projection"}, nil)
}

var (
	lagPositions = projectionDesc("lag_positions", "How far a read model is behind the log: events in Postgres, bytes in EventStoreDB.")
	lagSeconds   = projectionDesc("lag_seconds", "Time since a scrape first saw an event that the read model still lacks.")
	stalled      = projectionDesc("stalled", "1 while a read model fails and keeps trying.")
)

// A sighting is when the log was first seen at a position. Positions are not times, nor even counts in every log.
type sighting struct {
	head eventlog.Position
	at   time.Time
}

type lagCollector struct {
	head        func(context.Context) (eventlog.Position, error)
	projections func() []Projection
	now         func() time.Time

	mu        sync.Mutex
	sightings []sighting // rising; only those that some read model has yet to reach
}

func (c *lagCollector) Describe(descs chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{lagPositions, lagSeconds, stalled} {
		descs <- desc
	}
}

func (c *lagCollector) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), headTimeout)
	defer cancel()
	head, err := c.head(ctx)

	c.mu.Lock()
	defer c.mu.Unlock()
	now, known := c.now(), len(c.sightings)
	if err == nil && known < maxSightings && (known == 0 || head > c.sightings[known-1].head) {
		c.sightings = append(c.sightings, sighting{head, now})
	}
	reachedByAll := len(c.sightings)
	for _, p := range c.projections() {
		var failing, age float64
		if p.Stalled {
			failing = 1
		}
		if first := slices.IndexFunc(c.sightings, func(s sighting) bool { return s.head > p.Position }); first >= 0 {
			age, reachedByAll = now.Sub(c.sightings[first].at).Seconds(), min(reachedByAll, first)
		}
		metrics <- prometheus.MustNewConstMetric(stalled, prometheus.GaugeValue, failing, p.Name)
		metrics <- prometheus.MustNewConstMetric(lagSeconds, prometheus.GaugeValue, age, p.Name)
		if err == nil { // in an outage it is unknown, not zero
			metrics <- prometheus.MustNewConstMetric(lagPositions, prometheus.GaugeValue, float64(head-min(head, p.Position)), p.Name)
		}
	}
	c.sightings = slices.Delete(c.sightings, 0, reachedByAll)
}
