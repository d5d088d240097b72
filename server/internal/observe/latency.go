package observe

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/picket-ha/picket/server/internal/engine"
)

const (
	keptDelays = 160
	graphWidth = 50
)

// delays is the record of one kind of event: the worst of each second.
type delays struct {
	samples []delay // oldest first
	worst   int64
}

type delay struct{ second, millis int64 }

// Delayed records an event, if it took as long as latency-monitor-threshold.
func (o *Observer) Delayed(event string, took time.Duration) {
	if limit := o.engine.Settings().LatencyMonitorThreshold; limit == 0 || took < limit {
		return
	}
	if o.delays[event] == nil {
		o.delays[event] = new(delays)
	}
	d, sample := o.delays[event], delay{time.Now().Unix(), took.Milliseconds()}
	d.worst = max(d.worst, sample.millis)
	if last := len(d.samples) - 1; last >= 0 && d.samples[last].second == sample.second {
		d.samples[last].millis = max(d.samples[last].millis, sample.millis)
	} else {
		d.samples = append(d.samples[max(len(d.samples)+1-keptDelays, 0):], sample)
	}
}

func (o *Observer) events() []string { return slices.Sorted(maps.Keys(o.delays)) }

func (o *Observer) latest(c *engine.Call) error {
	c.Out.Array(len(o.delays))
	for _, event := range o.events() {
		d := o.delays[event]
		last := d.samples[len(d.samples)-1]
		c.Out.Array(4)
		c.Out.BulkString(event)
		c.Out.Int(last.second)
		c.Out.Int(last.millis)
		c.Out.Int(d.worst)
	}
	return nil
}

func (o *Observer) history(c *engine.Call) error {
	var samples []delay
	if d := o.delays[string(c.Args[2])]; d != nil {
		samples = d.samples
	}
	c.Out.Array(len(samples))
	for _, sample := range samples {
		c.Out.Array(2)
		c.Out.Int(sample.second)
		c.Out.Int(sample.millis)
	}
	return nil
}

func (o *Observer) resetDelays(c *engine.Call) error {
	before := len(o.delays)
	if len(c.Args) == 2 {
		clear(o.delays)
	}
	for _, event := range c.Strings(2) {
		delete(o.delays, event)
	}
	c.Out.Count(before - len(o.delays))
	return nil
}

func (o *Observer) graph(c *engine.Call) error {
	d := o.delays[string(c.Args[2])]
	if d == nil {
		return fmt.Errorf("No samples available for event '%.128s'", c.Args[2])
	}
	text := fmt.Appendf(nil, "%s - all time high %d ms\n", c.Args[2], d.worst)
	for _, sample := range d.samples {
		bar := strings.Repeat("#", int(graphWidth*sample.millis/max(d.worst, 1)))
		text = fmt.Appendf(text, "%6ds ago %6d ms %s\n", time.Now().Unix()-sample.second, sample.millis, bar)
	}
	c.Out.Verbatim("txt", string(text))
	return nil
}

func (o *Observer) doctor(c *engine.Call) error {
	var text []byte
	for _, event := range o.events() {
		d, total := o.delays[event], int64(0)
		for _, sample := range d.samples {
			total += sample.millis
		}
		text = fmt.Appendf(text, "%s: %d latency spikes (average %d ms, worst %d ms).\n", event, len(d.samples), total/int64(len(d.samples)), d.worst)
	}
	switch {
	case len(text) > 0:
		text = append(text, "SLOWLOG GET shows which commands were slow.\n"...)
	case c.Settings().LatencyMonitorThreshold == 0:
		text = []byte("Latency monitoring is disabled. CONFIG SET latency-monitor-threshold <milliseconds> turns it on.\n")
	default:
		text = []byte("No latency spike was observed.\n")
	}
	c.Out.Verbatim("txt", string(text))
	return nil
}
