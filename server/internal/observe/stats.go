package observe

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/info"
	"github.com/picket-ha/picket/server/internal/engine"
)

// used yields the commands that have been called or refused.
func used(service *frontend.Service) iter.Seq2[*command.Spec, *frontend.CommandStats] {
	return func(yield func(*command.Spec, *frontend.CommandStats) bool) {
		for _, spec := range service.Commands().All() {
			if stats := &service.Stats.Commands[spec.ID]; stats.Calls+stats.Rejected > 0 && !yield(spec, stats) {
				return
			}
		}
	}
}

// CommandInfo writes the Commandstats section.
func (o *Observer) CommandInfo(r *info.Report) {
	for spec, stats := range used(o.engine.Service()) {
		micros := stats.Time.Microseconds()
		r.Textf("cmdstat_"+spec.Name, "calls=%d,usec=%d,usec_per_call=%.2f,rejected_calls=%d,failed_calls=%d",
			stats.Calls, micros, float64(micros)/float64(max(stats.Calls, 1)), stats.Rejected, stats.Failed)
	}
}

// LatencyInfo writes the Latencystats section.
func (o *Observer) LatencyInfo(r *info.Report) {
	set := o.engine.Settings()
	for spec, stats := range used(o.engine.Service()) {
		if !set.LatencyTracking || stats.Calls == 0 {
			continue
		}
		var fields []string
		for _, p := range set.LatencyPercentiles {
			fields = append(fields, fmt.Sprintf("p%g=%.3f", p, percentile(stats, p)))
		}
		r.Text("latency_percentiles_usec_"+spec.Name, strings.Join(fields, ","))
	}
}

// percentile estimates microseconds, as if the calls in a bucket were spread evenly.
func percentile(stats *frontend.CommandStats, p float64) float64 {
	rank := p / 100 * float64(stats.Calls)
	for i, count := range stats.Latency {
		if count > 0 && rank <= float64(count) {
			low, high := float64(int64(1)<<i/2), float64(int64(1)<<i)
			return low + (high-low)*rank/float64(count)
		}
		rank -= float64(count)
	}
	return float64(int64(1) << len(stats.Latency))
}

func histogram(c *engine.Call) error {
	var asked []*command.Spec
	for _, name := range c.Strings(2) {
		if spec := c.Service().Commands().Named(name); spec != nil {
			asked = append(asked, spec)
		}
	}
	commands := c.Out.StartMap()
	for spec, stats := range used(c.Service()) {
		wanted := len(c.Args) == 2 || slices.Contains(asked, spec) || slices.Contains(asked, spec.Parent)
		if !wanted || stats.Calls == 0 || !c.Settings().LatencyTracking {
			continue
		}
		commands.Key(spec.Name).Map(2)
		c.Out.BulkString("calls")
		c.Out.Int(stats.Calls)
		c.Out.BulkString("histogram_usec")
		mark, buckets, total := c.Out.Len(), 0, int64(0)
		for i, count := range stats.Latency {
			if total += count; count > 0 {
				c.Out.Int(1 << i)
				c.Out.Int(total)
				buckets++
			}
		}
		c.Out.MapAt(mark, buckets)
	}
	commands.End()
	return nil
}
