package protocol_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/group/protocol"
	"github.com/picket-ha/picket/internal/sim"
)

// rule names one of the rules in docs/group.md, for a run that goes without it.
type rule string

const (
	acknowledgeRule rule = "acknowledge"
	leaseRule       rule = "lease"
	fenceRule       rule = "fence, then choose"
	forgettingRule  rule = "a node that may have forgotten has no position"
)

// group is some hosts, the networks between them, and the record of what their
// clients have been told.
type group struct {
	*sim.World
	net, dataNet *sim.Network
	hosts        []*host
	addresses    int
	histories    int

	size                           int
	downAfter, diskDelay, syncTime time.Duration
	// durable is appendfsync always.
	durable bool
	// reckless lets a majority forget. Writes may then be lost, but not silently.
	reckless   bool
	without    rule
	ambush     func(*host, *protocol.Message)
	watch      func(*group, *protocol.Message)
	departures map[*host]time.Duration

	acknowledged *entry
	masters      map[election.Epoch]*node
	promotions   map[election.Epoch]protocol.ID
	// excused is the last epoch that was announced as having possibly lost writes.
	excused election.Epoch
}

func newGroup(w *sim.World, without rule) *group {
	g := &group{
		World: w, net: sim.NewNetwork(w), dataNet: sim.NewNetwork(w), without: without,
		size: sim.Pick(w, 3, 3, 5), downAfter: 200 * time.Millisecond, durable: w.Chance(0.3), reckless: w.Chance(0.2),
		diskDelay: sim.Pick(w, time.Millisecond, 20*time.Millisecond), syncTime: sim.Pick(w, 5*time.Millisecond, 300*time.Millisecond),
		departures: map[*host]time.Duration{}, acknowledged: nothing,
		masters: map[election.Epoch]*node{}, promotions: map[election.Epoch]protocol.ID{},
	}
	for i := range g.size {
		h := &host{group: g, index: i, rate: 0.96 + 0.08*w.Rand.Float64(), priority: sim.Pick(w, 10, 100, 100), disk: disk{data: data{head: nothing}}}
		if i == 0 && w.Chance(0.2) {
			h.priority = 0
		}
		h.move()
		g.hosts = append(g.hosts, h)
	}
	w.Logf("%d hosts, durable %v, reckless %v", g.size, g.durable, g.reckless)
	return g
}

func (g *group) hostAt(addr string) *host {
	address, _, _ := strings.Cut(addr, ":")
	for _, h := range g.hosts {
		if h.address == address {
			return h
		}
	}
	return nil
}

// master returns the node that is serving, and checks that it may.
func (g *group) master() (master *node) {
	for _, h := range g.hosts {
		if h.running == nil || !h.running.node.serving() {
			continue
		}
		if master != nil {
			g.Failf("two masters serve: %v and %v", master, h)
		}
		if master = h.running.node; !master.head.holds(g.acknowledged) {
			g.Failf("%v serves without the acknowledged write at offset %d", master, g.acknowledged.offset)
		}
	}
	return master
}

func (g *group) newest() (newest protocol.Version) {
	for _, h := range g.hosts {
		if h.running == nil {
			continue
		}
		if k := h.running.machine.View().Marker; k != nil && (k.Epoch > newest.Epoch || k.Epoch == newest.Epoch && k.Change > newest.Change) {
			newest = k.Version
		}
	}
	return newest
}

func (g *group) noteAcknowledged(n *node, upTo *entry) {
	for upTo.prev != nil && upTo.writes == upTo.prev.writes {
		upTo = upTo.prev // a marker is no client's business
	}
	switch {
	case upTo.holds(g.acknowledged):
		g.acknowledged = upTo
	case !g.acknowledged.holds(upTo) && n.serving():
		g.Failf("%v acknowledges a write in place of one acknowledged before", n)
	}
}

func (g *group) noteLead(n *node, marker []byte) {
	k, err := protocol.DecodeMarker(marker)
	switch {
	case err != nil:
		g.Failf("%v leads with a bad marker: %v", n, err)
	case g.masters[k.Epoch] != nil:
		g.Failf("epoch %d has two masters: %v and %v", k.Epoch, g.masters[k.Epoch], n)
	default:
		g.masters[k.Epoch] = n
	}
}

func (g *group) noteSwitch(s *protocol.Switch) {
	if !s.Lossy || !g.reckless || s.Epoch <= g.excused {
		return
	}
	for g.excused = s.Epoch; !g.masters[s.Epoch].head.holds(g.acknowledged); {
		g.acknowledged = g.acknowledged.prev
	}
}

// intercept sees each message as it is sent.
func (g *group) intercept(from *process, msg *protocol.Message) *protocol.Message {
	if err := msg.Validate(); err != nil {
		g.Failf("%v sends a message that its peers would refuse: %v", from, err)
	}
	if p := msg.Promote; p != nil {
		if leader, taken := g.promotions[p.Round.Epoch]; taken && leader != msg.From.ID {
			g.Failf("epoch %d has two leaders", p.Round.Epoch)
		}
		g.promotions[p.Round.Epoch] = msg.From.ID
	}
	if g.watch != nil {
		g.watch(g, msg)
	}
	if g.ambush != nil && g.Chance(0.5) {
		g.ambush(from.host, msg)
	}
	if g.without == fenceRule && msg.Report != nil {
		// The leader no longer learns how far each member has come.
		blind, report := *msg, *msg.Report
		report.Position.Offset, blind.Report = 0, &report
		return &blind
	}
	return msg
}

// whole reports whether a master serves, and every host is a member that follows it.
func (g *group) whole() bool {
	if g.master() == nil {
		return false
	}
	for _, h := range g.hosts {
		if h.running == nil {
			return false
		}
		v := h.running.machine.View()
		if !v.Whole || !v.InRoster() || len(v.Members) != g.size || v.Role != protocol.RoleMaster && !v.Linked {
			return false
		}
	}
	return true
}

// settle requires that the group become whole within a bound, and take a write.
func (g *group) settle(when string) {
	const bound = 10 * time.Second
	var checked time.Duration
	settled := g.Run(bound, func() bool {
		if g.master(); g.Now-checked < 20*time.Millisecond {
			return false
		}
		checked = g.Now
		return g.whole()
	})
	before := g.acknowledged
	if !settled || !g.Run(bound, func() bool { return g.master() != nil && g.acknowledged != before }) {
		for _, h := range g.hosts {
			if h.running != nil {
				v := h.running.machine.View()
				g.Logf("%v is %s: %+v %s", h, v.Role, v.Standing, v.Obstacle)
			}
		}
		g.Failf("the group is not whole and taking writes %v %s", bound, when)
	}
}

// begin starts the hosts, and clients that write to whoever leads.
func (g *group) begin() {
	for _, h := range g.hosts {
		g.After(g.Upto(g.downAfter), h.start)
	}
	g.Every(15*time.Millisecond, func() {
		for _, h := range g.hosts {
			if p := h.running; p != nil && p.node.mode == leading && g.Now >= h.wedgedUntil {
				p.after(0, p.node.write)
			}
		}
	})
}

// endure is the story of every run: a group forms, suffers, and is left to heal.
func endure(without rule) func(*sim.World) {
	return func(w *sim.World) {
		g := newGroup(w, without)
		g.begin()
		if w.Chance(0.9) {
			g.settle("after its start")
		}
		pace := sim.Pick(w, 100*time.Millisecond, 400*time.Millisecond)
		for range 12 {
			g.strike()
			w.Run(w.Upto(2*pace), func() bool { g.master(); return false })
		}
		g.heal()
		g.settle("after healing")
	}
}

func TestSimulation(t *testing.T) { sim.Seeds(t, 300, endure("")) }

func TestSimulatorCatchesEachMissingRule(t *testing.T) {
	for without, symptom := range map[rule]string{
		acknowledgeRule: "acknowledged",
		leaseRule:       "two masters serve",
		fenceRule:       "acknowledged",
		forgettingRule:  "acknowledged",
	} {
		t.Run(string(without), func(t *testing.T) {
			t.Parallel()
			sim.Catches(t, 2000, symptom, endure(without))
		})
	}
}

// A node that has caught up, but is not yet admitted, may be the furthest after a
// loss of power. As master it must still replace the member whose address it took.
func TestMasterFromOutsideTheRosterReplacesItsPredecessor(t *testing.T) {
	t.Parallel()
	sim.Seeds(t, 100, func(w *sim.World) {
		g := newGroup(w, "")
		g.durable, g.reckless = true, false
		g.begin()
		g.settle("after its start")
		h := sim.Pick(w, g.hosts...)
		h.crash()
		h.disk.state = protocol.State{}
		h.start()
		rivals := func(other *host) bool { return other != h && other.disk.head.offset >= h.disk.head.offset }
		g.Run(5*g.downAfter, func() bool { return h.disk.state.Synced && !slices.ContainsFunc(g.hosts, rivals) })
		g.restartAll(nil, g.downAfter)
		g.wait(g.downAfter)
		g.settle("after the loss of power")
	})
}

// A silent member may be dropped for a newcomer, in place of one that has just died.
// When it returns, it must take that one's place.
func TestReturningMemberReplacesADeadOne(t *testing.T) {
	t.Parallel()
	sim.Seeds(t, 100, func(w *sim.World) {
		g := newGroup(w, "")
		g.reckless = false
		g.begin()
		g.settle("after its start")
		away := sim.Pick(w, g.hosts...)
		for _, h := range g.hosts {
			g.net.Part(away.index, h.index, 5*g.downAfter)
		}
		g.wait(g.downAfter)
		g.replace(sim.Pick(w, g.hosts...), 0)
		g.wait(5 * g.downAfter)
		g.settle("after its return")
	})
}

// If no state file knew that the group had had a master, the loss would pass for
// a formation.
func TestLossRightAfterFormationIsReported(t *testing.T) {
	t.Parallel()
	sim.Seeds(t, 500, func(w *sim.World) {
		g := newGroup(w, "")
		g.durable, g.reckless = false, true
		g.begin()
		g.Run(time.Minute, func() bool { return g.acknowledged != nothing })
		g.restartAll(nil, g.downAfter)
		g.settle("after the loss of power")
	})
}

// A member may be promoted while it is still writing the snapshot of a full sync to
// its disk. After a loss of power it would be back with the roster from before.
func TestRosterWaitsForTheMastersOwnDisk(t *testing.T) {
	t.Parallel()
	sim.Seeds(t, 100, func(w *sim.World) {
		g := newGroup(w, "")
		g.durable, g.reckless = true, false
		g.begin()
		g.settle("after its start")
		h := sim.Pick(w, g.hosts...)
		g.ask(h, protocol.Request{Action: protocol.ActionSwitch, Target: h.port()})
		g.Run(g.downAfter, func() bool { return h.running.node.mode == held })
		g.rewriteLog(h, 5*g.downAfter)
		g.wait(g.downAfter)
		g.changeDownAfter(nil, 0)
		g.wait(5 * g.downAfter)
		g.settle("after the rewrite")
	})
}

// News that the master has let go may outrun its fence. A member that stood on
// hearing it would choose a master of its own.
func TestSwitchoverGoesToItsTarget(t *testing.T) {
	t.Parallel()
	sim.Seeds(t, 200, func(w *sim.World) {
		g := newGroup(w, "")
		g.begin()
		g.settle("after its start")
		g.wait(3 * g.downAfter)
		old := g.master().host
		heir := sim.Pick(w, slices.DeleteFunc(slices.Clone(g.hosts), func(h *host) bool { return h == old || h.priority == 0 })...)
		g.net.Delay, g.net.Straggle = 10*time.Millisecond, 40*time.Millisecond
		g.ask(old, protocol.Request{Action: protocol.ActionSwitch, Target: heir.port()})
		g.Run(5*g.downAfter, func() bool { return g.master() != nil && g.master().host != old })
		if master := g.master(); master == nil || master.host != heir {
			g.Failf("%v is the master and not %v", master, heir)
		}
	})
}
