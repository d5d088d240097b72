package machine_test

import (
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/sim"
	"github.com/picket-ha/picket/sentinel/internal/machine"
)

// upset crashes something, breaks a part of the network or fills a disk, for a while.
func (s *site) upset() {
	length := sim.Pick(s.World, s.Upto(50*time.Millisecond), s.Upto(time.Second), s.Upto(4*time.Second))
	hosts, n, a := s.hosts(), sim.Pick(s.World, s.nodes...), sim.Pick(s.World, s.agents...)
	if master, _ := s.agreed(); master != nil && s.Chance(0.7) {
		n = master
	}
	switch s.Rand.IntN(7) {
	case 0, 1:
		if n.up() {
			n.crash()
			s.After(length, n.start)
		}
	case 2:
		a.restartAfter(length)
	case 3:
		s.Logf("%v is cut off for %v", n, length)
		for _, other := range hosts {
			s.net.Part(n.index, other.index, length)
		}
	case 4:
		sides := s.Rand.Uint64()
		s.Logf("the hosts are split as %b for %v", sides%(1<<len(hosts)), length)
		for i := range hosts {
			for j := range i {
				if sides>>i&1 != sides>>j&1 {
					s.net.Part(i, j, length)
				}
			}
		}
	case 5:
		s.net.Cut(a.index, sim.Pick(s.World, hosts...).index, length)
	case 6:
		a.diskErr = errors.New("no space left on device")
		s.After(length, func() { a.diskErr = nil })
	}
}

func (a *agent) restartAfter(pause time.Duration) {
	if a.up() {
		a.crash()
		a.After(pause, a.start)
	}
}

// storm runs a site through random faults, under the checks of noteVote and
// noteLeader, and then requires that it settle on one master.
func storm(w *sim.World) {
	agents := sim.Pick(w, 3, 3, 4, 5)
	s := newSite(w, sim.Pick(w, 2, 3, 4), agents, 1+w.Rand.IntN(agents/2+1)).open()
	s.diskDelay = sim.Pick(w, 2*time.Millisecond, 100*time.Millisecond)
	s.net.Delay, s.net.Straggle = sim.Pick(w, time.Millisecond, 30*time.Millisecond), 200*time.Millisecond
	for range 12 {
		s.upset()
		s.pass(s.Upto(1500 * time.Millisecond))
	}
	s.pass(5 * time.Second)
	s.net.Heal()
	// A replica that turns to another node unbidden is left alone for that long.
	s.await(failoverTimeout+time.Minute, s.converged)
}

func TestSimulation(t *testing.T) {
	sim.Seeds(t, 40, storm)
}

// contest kills the master where agents hear of each other so late that several
// stand at once.
func contest(w *sim.World) *site {
	agents := sim.Pick(w, 3, 4, 5)
	s := newSite(w, 3, agents, sim.Pick(w, 1, 2)).open()
	s.net.Delay, s.diskDelay = 30*time.Millisecond, 60*time.Millisecond
	s.nodes[0].crash()
	return s
}

func TestSplitVoteIsRetriedAtOnce(t *testing.T) {
	var splits atomic.Int64
	sim.Seeds(t, 50, func(w *sim.World) {
		s := contest(w)
		s.awaitMaster(downAfter+5*time.Second, s.nodes[1:]...)
		splits.Add(int64(len(s.matching("-failover-abort-not-elected ...(... of ... votes needed; the vote is split)"))))
	})
	if splits.Load() == 0 {
		t.Error("no vote was split")
	}
}

// forgetfulVoters restarts each agent about when it votes.
func forgetfulVoters(hasty bool) func(*sim.World) {
	return func(w *sim.World) {
		s := contest(w)
		s.hasty, s.diskDelay = hasty, 200*time.Millisecond
		for _, a := range s.agents {
			s.After(downAfter-100*time.Millisecond+s.Upto(300*time.Millisecond), func() { a.restartAfter(time.Millisecond) })
		}
		s.pass(2 * downAfter)
		s.awaitMaster(30*time.Second, s.nodes[1:]...)
	}
}

func TestVotesOutliveCrashes(t *testing.T) {
	sim.Seeds(t, 50, forgetfulVoters(false))
}

func TestSimulationCatchesAVoteSentBeforeItIsSaved(t *testing.T) {
	sim.Catches(t, 2000, "votes twice", forgetfulVoters(true))
}

func TestAnotherAgentFinishesForALeaderThatCrashes(t *testing.T) {
	sim.Seeds(t, 40, func(w *sim.World) {
		s := newSite(w, 3, 3, 2).open()
		crash := sim.Pick(w, machine.CrashAfterElection, machine.CrashAfterPromotion)
		for _, a := range s.agents {
			a.machine.SimulateCrashes(crash)
		}
		s.nodes[0].crash()
		s.Run(2*downAfter, func() bool { return len(s.leaders) > 0 })
		for _, a := range s.agents {
			if a.up() && s.leaders[a.standing] != a {
				a.machine.SimulateCrashes(0)
			}
		}
		s.await(4*downAfter, s.converged)
		// Clients may have written to the first that was promoted.
		if master, _ := s.agreed(); master != nil && len(s.matching("+selected-slave")) != len(s.matching("+selected-slave slave "+master.String())) {
			s.Failf("two replicas were chosen")
		}
	})
}

func TestReplicasAreRepointedThoughTheLeaderDiesAfterTheSwitch(t *testing.T) {
	sim.Seeds(t, 10, func(w *sim.World) {
		s := newSite(w, 4, 3, 2).open()
		s.syncTime = 200 * time.Millisecond
		s.nodes[0].crash()
		s.awaitMaster(promptly, s.nodes[1:]...)
		for _, leader := range s.leaders {
			leader.crash()
		}
		s.await(4*downAfter, s.converged)
	})
}

func TestNoFailoverWithoutQuorum(t *testing.T) {
	sim.Seeds(t, 10, func(w *sim.World) {
		s := newSite(w, 3, 3, 3).open()
		s.agents[0].crash()
		s.nodes[0].crash()
		s.pass(8 * downAfter)
		s.forbid("+odown")
		s.agents[0].start()
		s.awaitMaster(2*downAfter, s.nodes[1:]...)
	})
}

func TestNoFailoverWithoutMajority(t *testing.T) {
	sim.Seeds(t, 10, func(w *sim.World) {
		s := newSite(w, 3, 5, 2).open()
		for _, a := range s.agents[:3] {
			a.crash()
		}
		s.nodes[0].crash()
		s.pass(20 * downAfter)
		s.awaitEvent(0, "-failover-abort-not-elected ...(... of 3 votes needed; only 2 of 5 agents can be reached)")
		s.forbid("+elected-leader")
		s.agents[0].start()
		s.awaitMaster(2*downAfter, s.nodes[1:]...)
	})
}

func TestNoVoteWithoutADisk(t *testing.T) {
	sim.Seeds(t, 10, func(w *sim.World) {
		s := newSite(w, 2, 3, 2).open()
		for _, a := range s.agents[:2] {
			a.diskErr = errors.New("disk full")
		}
		s.nodes[0].crash()
		s.pass(5 * time.Second)
		s.awaitEvent(0, "-failover-abort-not-elected ...(1 of 2 votes needed; the others answered without a vote)")
		s.forbid("+elected-leader")
		s.agents[0].diskErr = nil
		s.awaitMaster(10*time.Second, s.nodes[1])
	})
}
