package machine

import (
	"time"

	"github.com/picket-ha/picket/sentinel/internal/config"
)

// Times are offsets from the start of the agent. These two are beyond any real
// one, with room to add a period.
const (
	never   time.Duration = -1 << 62
	forever time.Duration = 1 << 62
)

// Tuning holds the times that SENTINEL DEBUG can change.
type Tuning struct {
	InfoPeriod, PingPeriod, AskPeriod, PublishPeriod time.Duration
	DefaultDownAfter, DefaultFailoverTimeout         time.Duration
	TiltTrigger, TiltPeriod                          time.Duration
	RepointTimeout, MinLinkAge, ElectionTimeout      time.Duration
	ScriptMaxRuntime, ScriptRetryDelay               time.Duration
}

// Tunables names the fields of Tuning.
var Tunables = config.Table[Tuning]{
	config.Millis("info-period", 1, func(t *Tuning) *time.Duration { return &t.InfoPeriod }),
	config.Millis("ping-period", 1, func(t *Tuning) *time.Duration { return &t.PingPeriod }),
	config.Millis("ask-period", 1, func(t *Tuning) *time.Duration { return &t.AskPeriod }),
	config.Millis("publish-period", 1, func(t *Tuning) *time.Duration { return &t.PublishPeriod }),
	config.Millis("default-down-after", 1, func(t *Tuning) *time.Duration { return &t.DefaultDownAfter }),
	config.Millis("default-failover-timeout", 1, func(t *Tuning) *time.Duration { return &t.DefaultFailoverTimeout }),
	config.Millis("tilt-trigger", 1, func(t *Tuning) *time.Duration { return &t.TiltTrigger }),
	config.Millis("tilt-period", 1, func(t *Tuning) *time.Duration { return &t.TiltPeriod }),
	config.Millis("slave-reconf-timeout", 1, func(t *Tuning) *time.Duration { return &t.RepointTimeout }),
	config.Millis("min-link-reconnect-period", 1, func(t *Tuning) *time.Duration { return &t.MinLinkAge }),
	config.Millis("election-timeout", 1, func(t *Tuning) *time.Duration { return &t.ElectionTimeout }),
	config.Millis("script-max-runtime", 1, func(t *Tuning) *time.Duration { return &t.ScriptMaxRuntime }),
	config.Millis("script-retry-delay", 1, func(t *Tuning) *time.Duration { return &t.ScriptRetryDelay }),
}

func defaultTuning() Tuning {
	options := config.DefaultOptions(0)
	return Tuning{
		InfoPeriod: 10 * time.Second, PingPeriod: time.Second, AskPeriod: time.Second, PublishPeriod: 2 * time.Second,
		DefaultDownAfter: options.DownAfter, DefaultFailoverTimeout: options.FailoverTimeout,
		TiltTrigger: 2 * time.Second, TiltPeriod: 30 * time.Second,
		RepointTimeout: 10 * time.Second, MinLinkAge: 15 * time.Second, ElectionTimeout: 10 * time.Second,
		ScriptMaxRuntime: time.Minute, ScriptRetryDelay: 30 * time.Second,
	}
}

// Tuning returns the times in force.
func (m *Machine) Tuning() Tuning { return m.tuning }

// Tune replaces them.
func (m *Machine) Tune(t Tuning) {
	m.tuning, m.deadline = t, m.now
	m.touchAll()
}

// nextBeat is the first multiple of period after t. Periodic work falls on
// these beats, so an idle agent does it all in one wake-up and one write a link.
func nextBeat(t, period time.Duration) time.Duration {
	period = max(period, time.Millisecond)
	return (t/period + 1) * period
}

// reached reports whether time t has come. If not, the watch will advance then:
// asking is what sets a timer.
func (w *watch) reached(t time.Duration) bool {
	if t > w.m.now {
		w.wake = min(w.wake, t)
	}
	return t <= w.m.now
}

// chore is a request that is repeated, one at a time. Its zero value is due.
type chore struct {
	startedAt time.Duration
	started   bool
	busy      bool
}

// hurry makes the chore due as soon as no request is out.
func (c *chore) hurry() { c.started = false }

// begin reports whether the chore is due, and if so marks it busy. The caller
// then sends the request, and clears busy when that ends.
func (w *watch) begin(c *chore, period time.Duration) bool {
	due := (!c.started || w.reached(nextBeat(c.startedAt, period))) && !c.busy
	if due {
		*c = chore{startedAt: w.m.now, started: true, busy: true}
	}
	w.reached(nextBeat(w.m.now, period))
	return due
}

// eagerly is a period for polling something that began at a time and is
// expected to end soon: short at first, and longer the longer it takes. It grows
// in steps, because the beats of a period that grew with the clock would keep
// pace with it, and always be due.
func (m *Machine) eagerly(since, shortest, longest time.Duration) time.Duration {
	period := shortest
	for period < longest && 2*period <= (m.now-since)/4 {
		period *= 2
	}
	return min(period, longest)
}

// backoff doubles from first, for each failure after the first, up to limit.
func backoff(failures int, first, limit time.Duration) time.Duration {
	return min(first<<min(max(failures-1, 0), 20), limit)
}
