package test

import (
	"context"
	"flag"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/testkit"
)

var soak = flag.Duration("soak", 0, "keep TestLinearizableUnderFaults going for this long")

// fault breaks a victim and returns how to mend it.
type fault struct {
	name   string
	strike func(s *site, victim *host) (mend func())
}

var faults = []fault{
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
	began := time.Now()
	for round := 0; round == 0 || time.Since(began) < *soak; round++ {
		h := newHistory(round)
		ctx, stop := context.WithCancel(t.Context())
		var clients sync.WaitGroup
		t.Cleanup(clients.Wait)
		// Each client keeps to one host, so a deposed master never lacks callers.
		for i := range 2 * len(s.hosts) {
			clients.Go(func() { h.runClient(ctx, s.hosts[i%len(s.hosts)].addr) })
		}
		for _, i := range rand.Perm(len(faults)) {
			victim := s.protected()
			if round > 0 && rand.IntN(3) == 0 {
				victim = s.except(victim)[rand.IntN(2)]
			}
			t.Logf("%v: %s %s", time.Since(began).Round(time.Millisecond), faults[i].name, victim.addr)
			mend := faults[i].strike(s, victim)
			// Sometimes the fault ends in the middle of the failover.
			if rand.IntN(3) > 0 {
				h.awaitProgress(t)
			}
			mend()
			h.awaitProgress(t)
		}
		stop()
		clients.Wait()
		h.check(t)
	}
}

func (h *history) awaitProgress(t *testing.T) {
	t.Helper()
	goal := h.answered.Load() + 50
	testkit.Until(t, "clients are served", func() bool { return h.answered.Load() >= goal })
}
