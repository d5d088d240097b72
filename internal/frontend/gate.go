package frontend

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/resp"
)

// Gate holds output until the replication stream is safe up to the offset that
// the output reveals. No goroutine waits at it: Pass sends what it frees. It
// starts at offset zero.
type Gate struct {
	passed atomic.Int64

	mu      sync.Mutex
	waiting []waiter // in the order of arrival
	waits   CommandStats
}

type waiter struct {
	outbox *outbox
	hold
	since time.Duration // from the start of the process
}

// processStart lets a wait be timed with one reading of the clock at each end.
var processStart = time.Now()

// Passed returns the offset up to which output is free. It needs no lock.
func (g *Gate) Passed() int64 { return g.passed.Load() }

// Waiting is the number of batches held. It needs no lock.
func (g *Gate) Waiting() int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return len(g.waiting)
}

// Waits tells how long the batches that were held and then freed had waited. It
// needs no lock.
func (g *Gate) Waits() CommandStats {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.waits
}

// Pass frees the output that needs no more than the offset. It needs no lock,
// never blocks, and ignores an offset that has been passed.
func (g *Gate) Pass(offset int64) {
	var few [64]waiter
	freed := few[:0]
	g.mu.Lock()
	if offset > g.passed.Load() {
		g.passed.Store(offset)
		now := time.Since(processStart)
		g.waiting = slices.DeleteFunc(g.waiting, func(w waiter) bool {
			if w.need <= offset {
				w.outbox.lift(w.from)
				g.waits.observe(now - w.since)
				freed = append(freed, w)
			}
			return w.need <= offset
		})
	}
	g.mu.Unlock()
	for _, w := range freed {
		w.outbox.flush()
	}
}

// Reset starts afresh at an offset. Output that is still held is never sent:
// its connection closes instead. The caller holds the Service's lock.
func (g *Gate) Reset(offset int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, w := range g.waiting {
		w.outbox.abandon(w.from)
	}
	g.waiting = nil
	g.passed.Store(offset)
}

// post empties w into the outbox, and reports whether it may be sent now.
func (g *Gate) post(o *outbox, w *resp.Writer, need int64) bool {
	if need <= g.passed.Load() {
		o.add(w, 0)
		return true
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if need <= g.passed.Load() {
		need = 0
	}
	if from, held := o.add(w, need); held {
		g.waiting = append(g.waiting, waiter{o, hold{from, need}, time.Since(processStart)})
	}
	return need == 0
}
