package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Go lets a heap double between collections, which is too dear when the heap is
// the data set. Most of ours holds no pointers, so collecting sooner costs little.
const (
	// headroomPercent is the garbage that may pile up, as a share of the live heap.
	headroomPercent = 20
	// minHeadroom keeps a small heap from being collected all the time.
	minHeadroom = 8 << 20
)

// governHeap sets the next collection's goal after each one, unless the operator
// has set GOGC.
func governHeap() {
	if os.Getenv("GOGC") == "" {
		retune(100)
	}
}

func retune(last int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := int(min(max(100*minHeadroom/(live[0].Value.Uint64()+1), headroomPercent), 200))
	// Setting it stops the world for a moment, so small changes wait.
	if max(percent-last, last-percent) > last/8 {
		debug.SetGCPercent(percent)
		last = percent
	}
	runtime.AddCleanup(new(*int), retune, last)
}
