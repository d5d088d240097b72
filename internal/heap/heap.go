// Package heap paces the garbage collector. Go lets a heap double between
// collections, which is too dear when the heap is the data set. Most of ours holds
// no pointers, so collecting sooner costs little.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// headroomPercent is the garbage that may pile up, as a share of the live heap.
	headroomPercent = 20
	// loadingPercent takes its place during a load, when collections find little.
	loadingPercent = 60
	// minHeadroom keeps a small heap from being collected all the time.
	minHeadroom = 8 << 20
)

// governor is one for the process, as the collector is.
var governor struct {
	sync.Mutex
	percent int // zero while the collector is left alone
	loads   int
}

// Govern sets the next collection's goal after each one, unless the operator has
// set GOGC.
func Govern() {
	if os.Getenv("GOGC") == "" {
		governor.Lock()
		governor.percent = 100
		governor.Unlock()
		afterCollection(struct{}{})
	}
}

// Loading says that a data set is being loaded, until done is called.
func Loading() (done func()) {
	retune(1)
	return func() { retune(-1) }
}

func afterCollection(struct{}) {
	retune(0)
	runtime.AddCleanup(new(*int), afterCollection, struct{}{})
}

func retune(moreLoads int) {
	g := &governor
	g.Lock()
	defer g.Unlock()
	if g.loads += moreLoads; g.percent == 0 {
		return
	}
	least := uint64(headroomPercent)
	if g.loads > 0 {
		least = loadingPercent
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := int(min(max(100*minHeadroom/(live[0].Value.Uint64()+1), least), 200))
	// Setting it stops the world for a moment, so small changes wait.
	if max(percent-g.percent, g.percent-percent) > g.percent/8 {
		debug.SetGCPercent(percent)
		g.percent = percent
	}
}
