package sim

import (
	"flag"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/picket-ha/picket/internal/race"
)

var (
	seedCount = flag.Uint64("seeds", 0, "how many seeds each simulation runs")
	onlySeed  = flag.Uint64("seed", 0, "run this seed alone, and trace it")
)

// Seeds runs a story with the seeds from 1 to count, unless a flag says otherwise.
func Seeds(t *testing.T, count uint64, story func(*World)) {
	t.Helper()
	if *onlySeed != 0 {
		w := New(*onlySeed)
		w.Trace = func(line string) { t.Log(line) }
		if story(w); w.Err() != nil {
			t.Error(w.Err())
		}
		return
	}
	if *seedCount != 0 {
		count = *seedCount
	} else if race.Enabled {
		count = (count + 9) / 10 // a world has one goroutine, so more seeds show no more races
	}
	const reported = 10
	var next, failures atomic.Uint64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for seed := next.Add(1); seed <= count && failures.Load() < reported; seed = next.Add(1) {
				w := New(seed)
				if story(w); w.Err() != nil {
					failures.Add(1)
					t.Errorf("-seed %d fails %v", seed, w.Err())
				}
			}
		})
	}
	workers.Wait()
}

// Catches runs a story that has a bug planted, and requires that one of the first
// count seeds fail with the symptom.
func Catches(t *testing.T, count uint64, symptom string, story func(*World)) {
	t.Helper()
	race.SkipSerial(t)
	for seed := uint64(1); seed <= count; seed++ {
		w := New(seed)
		if story(w); w.Err() != nil && strings.Contains(w.Err().Error(), symptom) {
			t.Logf("seed %d fails %v", seed, w.Err())
			return
		}
	}
	t.Errorf("none of %d seeds fails with %q", count, symptom)
}
