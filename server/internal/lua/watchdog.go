package lua

import (
	"context"
	"errors"
	"runtime"
	"runtime/metrics"
	"sync"
	"sync/atomic"
)

const (
	// stepsPerPoll is about a tenth of a millisecond of instructions.
	stepsPerPoll = 5000
	// bytesPerStep converts the work of copying into instructions.
	bytesPerStep = 64

	liveHeapMetric = "/gc/heap/live:bytes"
)

var errMemory = errors.New("Script used more memory than is allowed")

// collections counts the garbage collector's cycles, from the first watchdog on.
var (
	collections      atomic.Uint32
	countCollections = sync.OnceFunc(func() { afterCollection(struct{}{}) })
)

func afterCollection(struct{}) {
	collections.Add(1)
	runtime.AddCleanup(new(*int), afterCollection, struct{}{})
}

// watchdog meters a script's work, and now and then asks whether it may go on.
//
// It is a Context because gopher-lua calls Done before every instruction, which
// is the only hook that it has. So a script needs no timer and no goroutine.
//
// One instruction can allocate megabytes unseen, as `t[1000000] = true` does. So
// it also polls after each collection, however few steps have been spent.
type watchdog struct {
	context.Context
	closed chan struct{}

	host      Host
	steps     int    // left until the next poll
	stopped   error  // once set, every instruction fails
	collected uint32 // collections, at the last poll
	heapLimit uint64
	heapBase  uint64 // zero until the first poll
	heap      [2]metrics.Sample
}

func newWatchdog() watchdog {
	countCollections()
	closed := make(chan struct{})
	close(closed)
	return watchdog{
		Context: context.Background(), closed: closed, heapLimit: maxHeapGrowth,
		heap: [2]metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: liveHeapMetric}},
	}
}

// watch starts a run.
func (w *watchdog) watch(host Host) {
	w.host, w.steps, w.stopped, w.heapBase = host, stepsPerPoll, nil, 0
	w.collected = collections.Load()
}

// Done counts one instruction.
func (w *watchdog) Done() <-chan struct{} {
	if w.spend(1) {
		return nil
	}
	return w.closed
}

// Err says why the script was stopped.
func (w *watchdog) Err() error { return w.stopped }

// spend counts work, and reports whether the script may go on.
func (w *watchdog) spend(steps int) bool {
	w.steps -= steps
	return w.steps > 0 && w.collected == collections.Load() || w.poll()
}

func (w *watchdog) poll() bool {
	w.collected = collections.Load()
	if w.stopped == nil {
		w.stopped = w.host.Poll()
	}
	if w.stopped == nil && w.overgrown() {
		w.stopped = errMemory
	}
	if w.stopped != nil {
		w.steps = 0
		return false
	}
	if w.due() {
		w.steps = stepsPerPoll
	}
	return true
}

// due reports that work has brought a poll about, and not a collection.
func (w *watchdog) due() bool { return w.steps <= 0 }

// overgrown compares what the last collection found alive with all that was
// allocated early in the run. Garbage therefore never counts against a script,
// at the price of noticing growth one collection late.
func (w *watchdog) overgrown() bool {
	metrics.Read(w.heap[:])
	if w.heapBase == 0 {
		w.heapBase = w.heap[0].Value.Uint64()
	}
	return w.heap[1].Value.Uint64() > w.heapBase+w.heapLimit
}

// charge is spend for a builtin: it throws if the script must stop.
func (w *watchdog) charge(l *state, steps int) {
	if !w.spend(steps) {
		raise(l, "%v", w.stopped)
	}
}

// reserve must precede adding more bytes to a string that has some already.
func (w *watchdog) reserve(l *state, have, more int) {
	if more > maxString-have {
		raise(l, "resulting string too large")
	}
	w.charge(l, 1+more/bytesPerStep)
}
