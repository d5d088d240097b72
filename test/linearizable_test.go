package test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/testkit"
)

var soak = flag.Duration("soak", 0, "keep the TestLinearizable tests going for this long")

// fault breaks a victim and returns how to mend it.
type fault struct {
	name   string
	strike func(s *site, victim *host) (mend func())
}

// fatalFaults end the process.
var fatalFaults = []fault{
	{"crash", func(_ *site, h *host) func() {
		h.crash()
		return func() { h.start(picketRun) }
	}},
	{"crash and lose the disk", func(_ *site, h *host) func() {
		h.crash()
		h.wipe()
		return func() { h.start(picketRun) }
	}},
	{"restart at once", func(_ *site, h *host) func() {
		h.crash()
		h.start(picketRun)
		return func() {}
	}},
	{"stop", func(_ *site, h *host) func() {
		h.stop()
		return func() { h.start(picketRun) }
	}},
}

// passingFaults leave it running.
var passingFaults = []fault{
	{"freeze", func(_ *site, h *host) func() {
		h.processes[0].Freeze()
		return h.processes[0].Resume
	}},
	{"isolate", func(s *site, h *host) func() {
		s.isolate(h)
		return s.heal
	}},
	{"deafen", func(s *site, h *host) func() {
		h.deafen()
		return s.heal
	}},
	{"switch over", func(s *site, h *host) func() {
		s.switchover(h)
		return func() {}
	}},
}

// TestLinearizableUnderFaults strikes the master with every fault, in random order.
// A soak goes on, and strikes replicas too.
func TestLinearizableUnderFaults(t *testing.T) {
	t.Parallel()
	s := startWiredGroup(t)
	for round, began := 0, time.Now(); round == 0 || time.Since(began) < *soak; round++ {
		s.endure(round, slices.Concat(fatalFaults, passingFaults))
	}
}

// A leak shows only in a process that lives through the faults.
func TestLinearizableWithoutLeaks(t *testing.T) {
	t.Parallel()
	if *soak == 0 {
		t.Skip("it needs -soak")
	}
	s, began := startWiredGroup(t), time.Now()
	s.endure(0, passingFaults)
	before := s.footprint()
	for round := 1; time.Since(began) < *soak; round++ {
		s.endure(round, passingFaults)
		if round%25 == 0 {
			t.Logf("after %d rounds: %+v", round, s.footprint())
		}
	}
	testkit.Eventually(t, func() error {
		// The margins allow for connections that are still closing, and for the backlogs.
		if after := s.footprint(); after.goroutines > before.goroutines+30 || after.heapGoalMB > before.heapGoalMB+24 {
			return fmt.Errorf("the group grew from %+v to %+v", before, after)
		}
		return nil
	})
	t.Logf("from %+v to %+v", before, s.footprint())
}

// footprint is a sum over the members. The heap's goal follows what the last
// collection found alive.
type footprint struct{ goroutines, heapGoalMB float64 }

func (s *site) footprint() (sum footprint) {
	s.protected()
	for _, h := range s.hosts {
		_, metrics, err := fetch("http://" + h.wiring.http + "/metrics")
		must(s.t, err)
		gauge := func(name string) (value float64) {
			_, rest, _ := strings.Cut(metrics, "\n"+name+" ")
			_, err := fmt.Sscan(rest, &value)
			must(s.t, err)
			return value
		}
		sum.goroutines += gauge("go_goroutines")
		sum.heapGoalMB += gauge("go_memstats_next_gc_bytes") / 1e6
	}
	return sum
}

// endure strikes with each fault once while clients work, and checks their history.
func (s *site) endure(round int, faults []fault) {
	h := newHistory(round)
	ctx, stop := context.WithCancel(s.t.Context())
	var clients sync.WaitGroup
	defer clients.Wait()
	defer stop()
	// Each client keeps to one host, so a deposed master never lacks callers.
	for i := range 2 * len(s.hosts) {
		clients.Go(func() { h.runClient(ctx, s.hosts[i%len(s.hosts)].addr) })
	}
	for _, i := range rand.Perm(len(faults)) {
		victim := s.protected()
		if round > 0 && rand.IntN(3) == 0 {
			victim = s.except(victim)[rand.IntN(2)]
		}
		s.t.Logf("round %d, at %v: %s %s", round, time.Since(h.began).Round(time.Millisecond), faults[i].name, victim.addr)
		mend := faults[i].strike(s, victim)
		// Sometimes the fault ends in the middle of the failover.
		if rand.IntN(3) > 0 {
			h.awaitProgress(s.t)
		}
		mend()
		h.awaitProgress(s.t)
	}
	stop()
	clients.Wait()
	h.check(s.t)
}

func (h *history) awaitProgress(t *testing.T) {
	t.Helper()
	goal := h.answered.Load() + 50
	testkit.Until(t, "clients are served", func() bool { return h.answered.Load() >= goal })
}
