// Package sim runs step machines in simulated time, for tests. A run depends on
// nothing but its seed, so the seed of a failure replays it:
//
//	go test ./internal/group/protocol -run Simulation -seeds 100000
//	go test ./internal/group/protocol -run Simulation -seed 4711 -v
package sim

import (
	"container/heap"
	"fmt"
	"math/rand/v2"
	"time"
)

// World is a clock, the events that are to come, and the source of chance.
type World struct {
	Now  time.Duration
	Rand *rand.Rand
	// Trace, if set, takes a line for each thing that happens.
	Trace func(line string)

	events  queue
	serial  int
	failure error
}

// New returns a World at time zero.
func New(seed uint64) *World { return &World{Rand: rand.New(rand.NewPCG(seed, 0))} }

// After schedules an event. Those of one instant happen in the order given.
func (w *World) After(delay time.Duration, happen func()) {
	w.serial++
	heap.Push(&w.events, event{w.Now + max(delay, 0), w.serial, happen})
}

// Every schedules an event again and again, at random up to twice the period apart.
func (w *World) Every(period time.Duration, happen func()) {
	w.After(w.Upto(2*period), func() {
		happen()
		w.Every(period, happen)
	})
}

// Run lets time pass until done reports true, which it is asked after each
// event. It reports false if the time ran out first or the run has failed.
func (w *World) Run(limit time.Duration, done func() bool) bool {
	end := w.Now + limit
	for w.failure == nil && len(w.events) > 0 && w.events[0].at <= end {
		next := heap.Pop(&w.events).(event)
		w.Now = next.at
		if next.happen(); done() {
			return w.failure == nil
		}
	}
	w.Now = end
	return false
}

// Failf ends the run. The first failure is the one reported.
func (w *World) Failf(format string, args ...any) {
	if w.failure == nil {
		w.failure = fmt.Errorf("at %v: %s", w.Now, fmt.Sprintf(format, args...))
	}
}

// Err returns the failure, if any.
func (w *World) Err() error { return w.failure }

// Logf adds a line to the trace.
func (w *World) Logf(format string, args ...any) {
	if w.Trace != nil {
		w.Trace(fmt.Sprintf("%12v %s", w.Now.Round(time.Microsecond), fmt.Sprintf(format, args...)))
	}
}

// Upto returns a random time below the limit.
func (w *World) Upto(limit time.Duration) time.Duration {
	return time.Duration(w.Rand.Int64N(int64(max(limit, 1))))
}

// Chance reports true with the given probability.
func (w *World) Chance(p float64) bool { return w.Rand.Float64() < p }

// Pick returns a random item.
func Pick[T any](w *World, items ...T) T { return items[w.Rand.IntN(len(items))] }

type event struct {
	at     time.Duration
	serial int
	happen func()
}

type queue []event

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q queue) Less(i, j int) bool {
	return q[i].at < q[j].at || q[i].at == q[j].at && q[i].serial < q[j].serial
}
func (q *queue) Push(e any) { *q = append(*q, e.(event)) }
func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
