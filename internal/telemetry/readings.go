package telemetry

import "github.com/prometheus/client_golang/prometheus"

// Counter adds a count that a part of the node keeps itself. It is read at each scrape.
func (t *Telemetry) Counter(name, help string, labels map[string]string, read func() uint64) {
	t.registry.MustRegister(prometheus.NewCounterFunc(
		prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help, ConstLabels: labels},
		func() float64 { return float64(read()) }))
}

// Gauge is Counter for a value that can fall.
func (t *Telemetry) Gauge(name, help string, read func() float64) {
	t.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help}, read))
}

// Add takes in the metrics that a library keeps.
func (t *Telemetry) Add(metrics prometheus.Collector) { t.registry.MustRegister(metrics) }
