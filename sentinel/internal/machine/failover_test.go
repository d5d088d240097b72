package machine_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/race"
	"github.com/picket-ha/picket/internal/sim"
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// promptly is the longest outage on a sound network.
const promptly = downAfter + 300*time.Millisecond

func TestOutageIsLittleMoreThanDownAfter(t *testing.T) {
	sim.Seeds(t, 40, func(w *sim.World) {
		s := newSite(w, 3, 3, 2).open()
		if w.Chance(0.5) {
			s.nodes[0].crash()
		} else {
			for _, other := range s.hosts() {
				s.net.Part(0, other.index, time.Hour)
			}
		}
		s.pass(downAfter * 8 / 10)
		s.forbid("+sdown master")
		s.awaitMaster(promptly-downAfter*8/10, s.nodes[1:]...)
	})
}

func TestOldMasterIsConvertedOnReturn(t *testing.T) {
	sim.Seeds(t, 20, func(w *sim.World) {
		s := newSite(w, 3, 3, 2).open()
		s.nodes[0].crash()
		s.awaitMaster(promptly, s.nodes[1:]...)
		s.pass(downAfter + s.Upto(5*time.Second))
		s.nodes[0].start()
		s.await(downAfter, s.converged)
		s.awaitMaster(0, s.nodes[1:]...)
	})
}

func TestParallelSyncs(t *testing.T) {
	sim.Seeds(t, 12, func(w *sim.World) {
		s, limit := newSite(w, 6, 3, 2), 1+w.Rand.IntN(3)
		for _, a := range s.agents {
			a.disk.Masters[0].ParallelSyncs = limit
		}
		s.open().syncTime = 2 * time.Second
		s.nodes[0].crash()
		most := 0
		s.await(time.Minute, func() error {
			syncing := 0
			for _, n := range s.nodes[1:] {
				if n.upstream != nil && n.upstream != s.nodes[0] && !n.linked {
					syncing++
				}
			}
			most = max(most, syncing)
			return s.converged()
		})
		if most != limit {
			s.Failf("%d replicas synced at once under parallel-syncs %d", most, limit)
		}
	})
}

func TestResetKeepsLiveReplicasThoughTheMasterDies(t *testing.T) {
	sim.Seeds(t, 30, func(w *sim.World) {
		s := newSite(w, 4, 3, 2).open()
		s.nodes[3].crash()
		s.pass(2 * downAfter)
		s.After(s.Upto(5*time.Millisecond), s.nodes[0].crash)
		for _, a := range s.agents {
			s.After(s.Upto(5*time.Millisecond), func() { a.act(func(m *machine.Machine) { m.Reset("*") }) })
		}
		s.awaitMaster(promptly, s.nodes[1:3]...)
		s.pass(10 * time.Second)
		for _, a := range s.agents {
			// The old master has joined the live replica, and the dead one is gone.
			if view := a.view(); len(view.Replicas) != 2 || len(view.Peers) != 2 {
				s.Failf("%v has %d replicas and %d peers", a, len(view.Replicas), len(view.Peers))
			}
		}
	})
}

func TestEachReplicaPassedOverHasAReason(t *testing.T) {
	sim.Seeds(t, 5, func(w *sim.World) {
		s := newSite(w, 6, 3, 2).open()
		s.nodes[1].priority = 0
		s.nodes[2].crash()
		s.nodes[3].loading = true
		s.nodes[4].history, s.nodes[4].offset = s.newID(), 1
		s.nodes[4].start()
		s.net.Part(0, 4, time.Hour)
		s.net.Part(0, 5, time.Hour)
		s.pass(20 * downAfter)
		for _, i := range []int{3, 4} {
			s.awaitEvent(0, "+sdown slave "+s.nodes[i].String())
		}
		s.nodes[0].crash()
		for i, why := range []string{"priority 0", "no valid reply to PING", "it is loading", "it has never finished a sync", "its link to the master has been down"} {
			s.awaitEvent(promptly, fmt.Sprintf("-failover-abort-no-good-slave ...%v passed over: %s", s.nodes[i+1], why))
		}
		s.forbid("+selected-slave")

		s.nodes[3].loading = false
		s.awaitMaster(2*time.Second, s.nodes[3])
	})
}

func TestReplicaThatRefusesPromotionIsReportedEarlyAndPassedOver(t *testing.T) {
	sim.Seeds(t, 5, func(w *sim.World) {
		s := newSite(w, 3, 3, 2)
		s.nodes[1].priority, s.nodes[1].refuses = 1, "SLAVEOF"
		s.open().awaitEvent(0, "+denied slave "+s.nodes[1].String()+" ...may not run SLAVEOF")
		s.nodes[0].crash()
		s.awaitMaster(promptly, s.nodes[2])
	})
}

func TestTiltSuspendsFailover(t *testing.T) {
	sim.Seeds(t, 3, func(w *sim.World) {
		s := newSite(w, 2, 1, 1).open()
		a := s.agents[0]
		a.stall(3 * time.Second)
		if view := a.view(); !strings.Contains(view.Readiness.Obstacle, "TILT") {
			s.Failf("after a jump of the clock the obstacle is %q", view.Readiness.Obstacle)
		}
		s.nodes[0].crash()
		s.pass(29 * time.Second)
		s.forbid("+sdown master")
		s.awaitEvent(3*time.Second, "-tilt #tilt mode exited")
		s.awaitMaster(promptly, s.nodes[1])
	})
}

func TestAgentIsALightLoad(t *testing.T) {
	sim.Seeds(t, 5, func(w *sim.World) {
		s := newSite(w, 3, 1, 1).open()
		s.pass(10 * time.Second)
		// Ten PINGs in each down-after, and little else.
		if served, pings := s.nodes[0].served, int(10*s.Now/downAfter); served > pings+60 {
			s.Failf("the master has had %d commands, of which %d may be PINGs", served, pings)
		}
	})
}

func TestPromotionOrder(t *testing.T) {
	sim.Seeds(t, 30, func(w *sim.World) {
		s := newSite(w, 4, 3, 2).open()
		s.nodes[0].crash()
		replicas := slices.SortedFunc(slices.Values(s.nodes[1:]), func(a, b *node) int { return strings.Compare(a.runID, b.runID) })
		// Each step overrules those after it.
		steps := 1 + w.Rand.IntN(3)
		if steps > 1 {
			replicas[1].offset++
		}
		if steps > 2 {
			replicas[2].priority--
		}
		s.awaitMaster(promptly, replicas[steps-1])
	})
}

// By the end of TILT the master has long been taking writes again.
func TestHandOverDoesNotOutliveItsPause(t *testing.T) {
	sim.Seeds(t, 6, func(w *sim.World) {
		s := newSite(w, 2, 1, 1).open()
		a := s.agents[0]
		s.upon(sim.Pick(w, "+selected-slave", "+failover-state-wait-promotion"), func() { a.stall(3 * time.Second) })
		a.failOver(machine.Graceful)
		s.awaitEvent(time.Minute, "-tilt")
		s.await(time.Minute, s.converged)
		s.pass(time.Second)
		s.forbid("+switch-master")
	})
}

func TestFailoverYieldsToALaterEpochOfTheSameMaster(t *testing.T) {
	sim.Seeds(t, 3, func(w *sim.World) {
		s := newSite(w, 2, 2, 2).open()
		a, peer := s.agents[0], s.agents[1]
		news := wire.Hello{From: peer.addr, ID: peer.disk.ID, CurrentEpoch: 5, Name: name, Master: s.nodes[0].addr, ConfigEpoch: 5}
		s.upon("+elected-leader", func() { a.act(func(m *machine.Machine) { _ = m.Hello(news.String()) }) })
		a.failOver(machine.Coordinated)
		s.awaitEvent(time.Second, "+elected-leader")
		s.pass(time.Second)
		s.forbid("+switch-master")
	})
}

func TestNodeIsNotMadeItsOwnReplicaWhenTheMastersNameMovesToIt(t *testing.T) {
	sim.Seeds(t, 3, func(w *sim.World) {
		s := newSite(w, 2, 1, 1)
		a := s.agents[0]
		a.disk.ResolveHostnames, a.disk.Masters[0].Addr.Host = true, "master.test"
		point := func(n *node) {
			a.act(func(m *machine.Machine) {
				m.Resolved("master.test", []netip.Addr{netip.MustParseAddr(n.addr.Host)}, nil)
			})
		}
		s.After(time.Millisecond, func() { point(s.nodes[0]) })
		s.open().upon("+failover-state-wait-promotion", func() { point(s.nodes[1]) })
		s.nodes[0].crash()
		s.pass(20 * time.Second)
		s.awaitMaster(0, s.nodes[1])
	})
}

func TestSlowReplicaIsFitUnderAShortInfoPeriod(t *testing.T) {
	sim.Seeds(t, 10, func(w *sim.World) {
		s := newSite(w, 2, 1, 1).open()
		a := s.agents[0]
		tuning := a.machine.Tuning()
		tuning.InfoPeriod, s.net.Delay = 5*time.Millisecond, 40*time.Millisecond
		a.act(func(m *machine.Machine) { m.Tune(tuning) })
		a.failOver(machine.Forced)
		s.awaitMaster(2*time.Second, s.nodes[1])
	})
}

func TestHellosCannotAddReplicasWithoutEnd(t *testing.T) {
	race.SkipSerial(t)
	const limit = 1024
	s := newSite(sim.New(1), 1, 2, 1)
	a, peer := s.agents[0], s.agents[1]
	m := machine.New(machine.Options{State: a.disk})
	news := wire.Hello{From: peer.addr, ID: peer.disk.ID, Name: name, Master: s.nodes[0].addr}
	for range limit + 10 {
		news.Master.Port++
		news.ConfigEpoch++
		if err := m.Hello(news.String()); err != nil {
			t.Fatal(err)
		}
		m.Effects()
	}
	if got, _ := m.MasterStatus(name); got.Master.Addr != news.Master || len(got.Replicas) != limit {
		t.Errorf("the master is %v, with %d replicas", got.Master.Addr, len(got.Replicas))
	}
}
