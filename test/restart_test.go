package test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestAllBootAsReplicas(t *testing.T) {
	t.Parallel()
	nobody := &host{port: testkit.Port(t)}
	masters := map[string]func(s *site, i int) *host{
		"of each other":     func(s *site, i int) *host { return s.hosts[(i+1)%len(s.hosts)] },
		"of a dead address": func(*site, int) *host { return nobody },
	}
	for name, masterOf := range masters {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := startSite(t, picketRun)
			best := s.settle()
			for i, h := range s.except(best) {
				best.client().Want("INCR writes", fmt.Sprint(":", i+1))
				h.stop()
			}
			// The last replica has the same data, unless it loses its disk.
			best.stop()
			s.except(best)[1].wipe()

			for i, h := range s.hosts {
				s.configure(h, masterOf(s, i))
				h.start(picketRun)
			}
			if master := s.protected(); master != best {
				t.Errorf("%s won, and %s had the best history", master.addr, best.addr)
			}
			best.client().Want("GET writes", "2")
		})
	}
}

func TestBlankReplicasFormAGroupOnTheBestData(t *testing.T) {
	t.Parallel()
	s := startSite(t, redisAndSentinel)
	master := s.settle()
	c := master.client()
	for i, h := range s.except(master) {
		c.Want("INCR writes", fmt.Sprint(":", i+1))
		h.stop()
	}
	c.Want("INCR writes", ":3")
	master.stop()
	for i, h := range s.hosts {
		s.configure(h, s.hosts[(i+1)%len(s.hosts)])
	}
	for _, h := range slices.Backward(s.hosts) {
		h.start(picketRun)
	}
	s.protected().client().Want("GET writes", "3")
}

func TestCleanStopResumesInAnyOrder(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun)
	writes := 0
	write := func() {
		t.Helper()
		writes++
		s.settle().client().Want("INCR writes", fmt.Sprint(":", writes))
	}
	for _, order := range [][]int{{0, 1, 2}, {2, 1, 0}, {1, 0, 2}} {
		// The first to stop misses a write.
		stopped := []*host{s.protected()}
		write()
		stopped[0].stop()
		write()
		for _, h := range s.running() {
			h.stop()
			stopped = append(stopped, h)
		}
		// Any two are enough.
		stopped[order[0]].start(picketRun)
		stopped[order[1]].start(picketRun)
		write()
		stopped[order[2]].start(picketRun)
	}
	s.protected()
	write()
}

func TestReplicaTakesOverFromAMasterThatIsLoading(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun)
	old := s.settle()
	old.client().Play(`EVAL "for i = 1, 2000 do redis.call('set', i, i) end" 0` + "\nSAVE")
	old.crash()
	s.configure(old, old, "key-load-delay 1000000")
	old.start(picketRun)

	testkit.Until(t, "a replica takes a write", func() bool {
		return slices.ContainsFunc(s.except(old), func(h *host) bool { return expectReply(h.addr, "INCR 2000", ":2001") == nil })
	})
	if old.client().Info("loading") != "1" {
		t.Error("the old master has finished loading")
	}
}

func TestMasterThatRestartsEmptyWipesNobody(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun, `save ""`)
	w := startFailoverWriter(t, s)
	w.carriesOn(s)
	master := s.settle()
	master.crash()
	master.start(picketRun)
	w.carriesOn(s)
}

func TestPowerLossUnderAppendfsyncAlways(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun, "appendonly yes", "appendfsync always")
	w := startFailoverWriter(t, s)
	for _, absent := range s.hosts {
		w.carriesOn(s)
		s.protected()
		for _, h := range s.hosts {
			h.processes[0].Freeze()
		}
		for _, h := range s.hosts {
			h.crash()
		}
		for _, h := range s.except(absent) {
			h.start(picketRun)
		}
		w.carriesOn(s)
		absent.start(picketRun)
	}
}

func TestRecoveryWaitsForEveryMemberUnlessForced(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun)
	s.settle().client().Play("SET k saved \n SAVE")
	holder := s.settle()
	crashAll := func() {
		for _, h := range s.running() {
			h.crash()
		}
	}
	awaitObstacle := func(reason string) {
		t.Helper()
		testkit.Await(t, holder.sentinelAddr, "SENTINEL CKQUORUM "+masterName, "-NOQUORUM "+reason)
		holder.client().Play("GET k => -MASTERDOWN ... \n SET k v => -READONLY ...")
	}
	wantRecovery := func() {
		t.Helper()
		testkit.Await(t, holder.addr, "SET k saved GET", "saved")
		if switches := holder.status().Failovers; !switches[0].Lossy {
			t.Errorf("the possible loss is not reported: %+v", switches)
		}
	}

	crashAll()
	holder.start(picketRun)
	s.except(holder)[0].start(picketRun)
	awaitObstacle("need 2 members with a position and have 0...")
	s.except(holder)[1].start(picketRun)
	wantRecovery()

	s.protected().client().Want("SAVE", "+OK")
	crashAll()
	holder.start(picketRun)
	awaitObstacle("need 2 members...")
	testkit.Await(t, holder.sentinelAddr, "SENTINEL FAILOVER "+masterName+" FORCE", "+OK")
	wantRecovery()
}
