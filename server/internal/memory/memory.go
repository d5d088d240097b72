// Package memory accounts for a node's memory and keeps it within maxmemory.
//
// What counts as used is what the keys are known to take, not the size of the
// heap: that also holds garbage, and would not fall when a key is evicted.
//
// Every method needs the engine's lock.
package memory

import (
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/evict"
)

const (
	// startup is what an empty node is taken to need.
	startup = 1 << 20
	// evictionSlice bounds the eviction that one command waits for.
	evictionSlice = 500 * time.Microsecond
	// worthReturning is the least shrinkage for which a collection is forced.
	worthReturning = 16 << 20
)

// Buffers is the memory that a node holds besides its keys, in bytes. It does
// not count toward maxmemory, since evicting keys would not free it.
type Buffers struct {
	Clients, Replicas  int64
	Backlog, Log       int64
	Scripts, Libraries int64
}

func (b Buffers) total() int64 {
	return b.Clients + b.Replicas + b.Backlog + b.Log + b.Scripts + b.Libraries
}

// Meter measures one node.
type Meter struct {
	engine  *engine.Engine
	buffers func() Buffers
	chooser evict.Chooser

	peak      int64
	highWater int64 // since memory was last returned to the system
	returning atomic.Bool
}

// New returns a Meter. It calls buffers only for reports.
func New(e *engine.Engine, buffers func() Buffers) *Meter { return &Meter{engine: e, buffers: buffers} }

// Used is the figure that maxmemory limits.
func (m *Meter) Used() int64 { return startup + int64(m.engine.Store().Size()) }

// ResetPeak forgets the highest use so far.
func (m *Meter) ResetPeak() { m.peak = 0 }

// MakeRoom evicts for a moment, and reports whether commands that grow memory
// must be refused: it is over the limit, and there is nothing left to evict.
func (m *Meter) MakeRoom() (full bool) {
	full, _ = m.evict()
	return full
}

// Tend does the periodic work, and reports whether some is left.
func (m *Meter) Tend() (more bool) {
	used := m.Used()
	m.peak, m.highWater = max(m.peak, used), max(m.highWater, used)
	// An idle node allocates nothing, so nothing else would start a collection.
	if used < m.highWater/2 && m.highWater-used > worthReturning {
		m.highWater = used
		m.returnToSystem()
	}
	_, more = m.evict()
	return more
}

func (m *Meter) returnToSystem() {
	if m.returning.CompareAndSwap(false, true) {
		go func() {
			defer m.returning.Store(false)
			debug.FreeOSMemory()
		}()
	}
}

func (m *Meter) evict() (full, more bool) {
	e, set := m.engine, m.engine.Settings()
	// A replica's keys are its master's to evict.
	if set.MaxMemory == 0 || !e.MayRemoveKeys() || m.Used() <= set.MaxMemory {
		return false, false
	}
	policy := evict.Policy{Eviction: set.MaxMemoryPolicy, Samples: set.MaxMemorySamples, Usage: e.Usage()}
	began := time.Now()
	for evicted := 1; m.Used() > set.MaxMemory; evicted++ {
		db, entry := m.chooser.Choose(e.Store(), policy, e.Now())
		if entry == nil {
			return true, false
		}
		if e.Evict(db, entry); evicted%16 == 0 && time.Since(began) > evictionSlice {
			return false, true
		}
	}
	return false, false
}
