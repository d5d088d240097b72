package machine

import (
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/sim"
	"github.com/picket-ha/picket/internal/slot"
)

// disturb does one thing to the cluster that an election alone must sort out.
func (s *site) disturb() {
	h, other, length := sim.Pick(s.World, s.hosts...), sim.Pick(s.World, s.hosts...), s.Upto(4*timeout)
	switch s.Rand.IntN(7) {
	case 0, 1:
		h.crash()
		s.After(length, h.start)
	case 2:
		s.isolate(h, length)
	case 3:
		s.Cut(h.number, other.number, length)
	case 4:
		side := s.Rand.Uint64()
		for a := range s.hosts {
			for b := range a {
				if side>>a&1 != side>>b&1 {
					s.Part(a, b, length)
				}
			}
		}
	case 5:
		s.Loss, s.Repeats, s.Straggle = s.Rand.Float64()/4, s.Rand.Float64()/10, s.Upto(2*timeout)
	case 6:
		// Every replica of one master at once, so that they meet in an epoch.
		mode := sim.Pick(s.World, Orderly, Force)
		for _, replica := range s.hosts {
			if replica.data.MasterID == string(h.id()) {
				_ = replica.step(Failover{mode})
			}
		}
	}
}

// overrule does one thing that takes an epoch without a vote.
func (s *site) overrule() {
	h := sim.Pick(s.World, s.hosts...)
	switch s.Rand.IntN(3) {
	case 0:
		_ = h.step(Failover{Takeover})
	case 1:
		_ = h.step(BumpEpoch{})
	case 2:
		_ = h.step(SetSlot{Slot: s.Rand.IntN(4) * slot.Count / 4, Action: Assign, Node: h.id()})
	}
}

func (s *site) suffer(faults ...func()) {
	for range 12 {
		sim.Pick(s.World, faults...)()
		s.pass(s.Upto(timeout))
	}
	s.pass(4 * timeout)
	s.agree()
}

func randomSite(w *sim.World) *site { return newSite(w, 3+w.Rand.IntN(2), 1+w.Rand.IntN(2)) }

func TestSimulationNoSlotHasTwoOwnersInOneEpoch(t *testing.T) {
	sim.Seeds(t, 40, func(w *sim.World) {
		s := randomSite(w)
		s.suffer(s.disturb)
	})
}

func TestSimulationAllAgreeAfterTakeoversAndMoves(t *testing.T) {
	sim.Seeds(t, 40, func(w *sim.World) {
		s := randomSite(w)
		s.claims = nil
		s.suffer(s.disturb, s.overrule)
	})
}

func TestSimulationCatchesAVoteGivenTwice(t *testing.T) {
	sim.Catches(t, 200, "two owners", func(w *sim.World) {
		s := newSite(w, 3, 2)
		s.tamper = func(m *Message) { m.Granted = max(m.Granted, m.Refused) }
		s.suffer(s.disturb)
	})
}

func TestSimulationTheFurthestReplicaReplacesAMasterThatHasStopped(t *testing.T) {
	sim.Seeds(t, 15, func(w *sim.World) {
		s := newSite(w, 3, 2)
		master, behind, ahead := s.hosts[0], s.hosts[3], s.hosts[6]
		s.Part(master.number, behind.number, time.Hour)
		s.Run(timeout, func() bool { return ahead.data.Offset > behind.data.Offset })
		s.isolate(master, time.Hour)
		if !s.Run(timeout*13/10, ahead.writable) || master.writable() {
			s.Failf("the old master serves: %v; the furthest replica serves: %v", master.writable(), ahead.writable())
		}
		if s.agree(); master.data.MasterID != string(ahead.id()) || behind.data.MasterID != string(ahead.id()) {
			s.Failf("the others do not follow the new master")
		}
	})
}

func TestSimulationTwoShardsFailOverTogether(t *testing.T) {
	sim.Seeds(t, 15, func(w *sim.World) {
		s := newSite(w, 5, 1)
		s.hosts[0].crash()
		s.hosts[1].crash()
		if !s.Run(timeout*3/2, func() bool { return s.hosts[5].writable() && s.hosts[6].writable() }) {
			s.Failf("a shard has no master")
		}
	})
}

func TestSimulationAHandOverLosesNothing(t *testing.T) {
	sim.Seeds(t, 15, func(w *sim.World) {
		s := newSite(w, 3, 1)
		master, replica := s.hosts[0], s.hosts[3]
		s.Loss, s.Delay = 0.02, 20*time.Millisecond
		replica.must(Failover{Orderly})
		if !s.Run(handOverLimit, func() bool { return replica.machine.self.votes() }) {
			s.Failf("the replica has not taken over")
		}
		inherited := replica.data.Offset
		s.Run(pauseLimit, func() bool { return master.data.MasterID != "" })
		if master.data.Offset != inherited {
			s.Failf("the master wrote up to %d and handed over %d", master.data.Offset, inherited)
		}
	})
}

func TestSimulationAnImportStandsAgainstAnEpochItHadNotHeardOf(t *testing.T) {
	sim.Seeds(t, 10, func(w *sim.World) {
		s := newSite(w, 3, 0)
		s.claims = nil
		source, target := s.hosts[0], s.hosts[1]
		s.isolate(target, timeout/4)
		for range 3 {
			s.hosts[2].must(BumpEpoch{})
			s.pass(timeout / 100)
			source.must(BumpEpoch{})
			s.pass(timeout / 100)
		}
		target.must(SetSlot{Slot: 0, Action: Assign, Node: target.id()})
		if s.agree(); !target.machine.self.Owned.Has(0) {
			s.Failf("the slot went back to its source")
		}
	})
}

func TestSimulationASpareReplicaMovesToAnOrphan(t *testing.T) {
	sim.Seeds(t, 5, func(w *sim.World) {
		s := newSite(w, 3, 2)
		s.hosts[3].crash()
		s.hosts[6].crash()
		s.pass(3 * orphanGrace)
		moved := 0
		for _, h := range s.hosts {
			if h.up() && h.data.MasterID == string(s.hosts[0].id()) {
				moved++
			}
		}
		if moved != 1 {
			s.Failf("%d replicas have moved", moved)
		}
	})
}

func TestSimulationAVoteSurvivesARestart(t *testing.T) {
	sim.Seeds(t, 1, func(w *sim.World) {
		s := newSite(w, 3, 2)
		voter, master := s.hosts[1], s.hosts[0].machine.self
		ask := &Ask{Epoch: 100, Master: master.ID, MasterEpoch: master.Epoch, Slots: master.Owned, Forced: true}
		grants := func(candidate *host) (granted bool) {
			s.tamper = func(m *Message) { granted = granted || m.Granted == ask.Epoch }
			self := candidate.machine.self
			_ = voter.step(Received{self.ID, "127.0.0.1", "127.0.0.1", &Message{Epoch: ask.Epoch, Version: self.Version, Record: &self.Record, Ask: ask}})
			return granted
		}
		first := grants(s.hosts[3])
		voter.crash()
		voter.start()
		if second := grants(s.hosts[6]); !first || second {
			s.Failf("the first got the vote: %v; the second: %v", first, second)
		}
	})
}

func TestSimulationANodeThatWasNeverIntroducedClaimsNothing(t *testing.T) {
	sim.Seeds(t, 1, func(w *sim.World) {
		s := newSite(w, 3, 0)
		member, stranger := s.hosts[0], s.addHost()
		stranger.must(SetEpoch{100})
		stranger.must(AddSlots{slot.Span(0, slot.Count-1)})
		self := stranger.machine.self
		for _, met := range []uint64{0, 1} {
			_ = member.step(Received{self.ID, "127.0.0.1", "127.0.0.1", &Message{Epoch: 100, Version: self.Version, Record: &self.Record, Met: met}})
		}
		if m := member.machine; m.find(self.ID) != nil || !m.self.votes() || m.ballot.Current >= 100 {
			s.Failf("the stranger was heard")
		}
	})
}

// Only a dishonest peer sends such counters. The node counts past them, so the others
// refuse its messages, but it must still start and give up its data.
func TestTheHighestCountersLeaveAFileThatLoads(t *testing.T) {
	s := newSite(sim.New(1), 3, 0)
	h, sender := s.hosts[0], s.hosts[1].machine.self
	m := New(h.machine.State(), s.Rand)
	m.Step(0, h.set, h.data, Received{sender.ID, "127.0.0.1", "127.0.0.1", &Message{Epoch: maxCounter, Version: sender.Version, Have: maxCounter}})
	m.Step(0, h.set, h.data, BumpEpoch{})
	if state := m.State(); state.CurrentEpoch <= maxCounter || state.Validate() != nil {
		t.Errorf("epoch %d is not past the bound, or the file does not load: %v", state.CurrentEpoch, state.Validate())
	}
}

func FuzzMessage(f *testing.F) {
	s := newSite(sim.New(1), 3, 1)
	s.tamper = func(m *Message) {
		if m.Record != nil || m.Ask != nil || m.Paused != 0 {
			f.Add(m.Encode())
		}
	}
	s.hosts[3].must(Failover{Orderly})
	s.pass(timeout / 4)
	receiver, sender := s.hosts[1], s.hosts[3]
	saved := receiver.machine.State()
	f.Fuzz(func(t *testing.T, encoded []byte) {
		msg, err := Decode(encoded)
		if err != nil {
			return
		}
		m := New(saved, sim.New(1).Rand)
		m.Step(0, receiver.set, receiver.data, Received{sender.id(), "127.0.0.1", "127.0.0.1", msg})
		if state := m.State(); m.View().Self == nil || state.Validate() != nil {
			t.Errorf("the node is left in a state that it cannot load: %v", state.Validate())
		}
	})
}

// A node that forgot its only acquaintance would take every member for a stranger.
func TestSimulationAMeetingSurvivesACrash(t *testing.T) {
	sim.Seeds(t, 10, func(w *sim.World) {
		s := newSite(w, 3, 0)
		newcomer := s.addHost()
		s.hosts[0].must(Meet{newcomer.addr()})
		s.Run(timeout, func() bool { return s.hosts[0].machine.member(newcomer.id()) != nil })
		newcomer.crash()
		s.agree()
	})
}

// Each master has ended an import of one slot from the other, and so defends it.
func TestSimulationTwoImportersOfOneSlotComeToAgree(t *testing.T) {
	sim.Seeds(t, 10, func(w *sim.World) {
		s := newSite(w, 3, 0)
		s.claims = nil
		a, b := s.hosts[0], s.hosts[1]
		s.Cut(a.number, b.number, timeout/2)
		s.Cut(a.number, 2, timeout/2)
		b.must(SetSlot{Slot: 0, Action: Assign, Node: b.id()})
		s.Run(timeout, func() bool { return !a.machine.self.Owned.Has(0) })
		a.must(SetSlot{Slot: 0, Action: Assign, Node: a.id()})
		s.agree()
	})
}
