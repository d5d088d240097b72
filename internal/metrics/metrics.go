// Package metrics turns a process's overview into Prometheus metrics. It keeps no
// count of its own, and each part of the overview has a file here.
//
// Labels are bounded by what operators set up: master names, addresses of
// members, the command table, and fixed lists of roles, causes and phases.
package metrics

import (
	"maps"
	"net/http"
	"runtime"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/version"
)

// maxScrapes bounds the memory that scrapes take at one time.
const maxScrapes = 16

// Handler serves the metrics of whatever describe returns.
func Handler(describe func() overview.Process) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(describe), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	// One series that cannot be told from another must not cost all the rest.
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError, MaxRequestsInFlight: maxScrapes})
}

type collector func() overview.Process

// Describe says nothing, which makes the collector an unchecked one: which metrics
// there are depends on the process's mode and role.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	p, s := c(), sink{out: out}
	commit, _ := version.Commit()
	s.with("version", p.Version).with("revision", commit).with("goversion", runtime.Version()).
		gauge("build_info", "The version of the program.", 1)
	if p.Node != nil {
		node(s.with("group", p.Node.Group), p.Node)
	}
	if p.Cluster != nil {
		cluster(s, p.Cluster)
	}
	for i := range p.Groups {
		group(s.with("group", p.Groups[i].Name), &p.Groups[i])
	}
}

// sink sends metrics that share some labels.
type sink struct {
	out    chan<- prometheus.Metric
	labels prometheus.Labels
}

func (s sink) with(label, value string) sink {
	labels := prometheus.Labels{label: strings.ToValidUTF8(value, "\uFFFD")}
	maps.Copy(labels, s.labels)
	return sink{s.out, labels}
}

func (s sink) desc(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("picket_"+name, help, nil, s.labels)
}

func (s sink) gauge(name, help string, value float64) {
	s.out <- prometheus.MustNewConstMetric(s.desc(name, help), prometheus.GaugeValue, value)
}

func (s sink) counter(name, help string, value float64) {
	s.out <- prometheus.MustNewConstMetric(s.desc(name, help), prometheus.CounterValue, value)
}

func (s sink) flag(name, help string, set bool) {
	value := 0.0
	if set {
		value = 1
	}
	s.gauge(name, help, value)
}

// histogram sends every other bound, from 4 µs to 17 s, which halves the series.
func (s sink) histogram(name, help string, h *overview.Histogram) {
	buckets, below := map[float64]uint64{}, int64(0)
	for i, count := range h.Buckets[:len(h.Buckets)-1] {
		if below += count; i > 0 && i%2 == 0 {
			buckets[(time.Microsecond << i).Seconds()] = uint64(below)
		}
	}
	s.out <- prometheus.MustNewConstHistogram(s.desc(name, help), uint64(h.Count), h.Sum.Seconds(), buckets)
}

func unixSeconds(t time.Time) float64 { return float64(t.UnixMilli()) / 1000 }
