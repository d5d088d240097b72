package protocol_test

import (
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/group/protocol"
	"github.com/picket-ha/picket/internal/sim"
)

// strike does one random thing to the group. The master is the likeliest victim.
func (g *group) strike() {
	h, length := sim.Pick(g.World, g.hosts...), g.Upto(4*g.downAfter)
	if master := g.master(); master != nil && g.Chance(0.4) {
		h = master.host
	}
	sim.Pick(g.World,
		g.isolate, g.isolate, g.cutOneWay, g.cutData, g.cutData, g.worsenNetwork,
		g.stall, g.wedge, g.failDisk, g.rewriteLog, g.shortenBacklog, g.saveSnapshot,
		g.crash, g.crash, g.loseData, g.loseState, g.replace, g.shutDown, g.restartAll,
		g.switchOver, g.forget, g.changeDownAfter, g.ambushLeader, g.maintain,
	)(h, length)
}

func (g *group) isolate(h *host, length time.Duration) {
	g.Logf("FAULT %v is cut off for %v", h, length)
	side := map[*host]bool{h: true}
	if len(g.hosts) > 3 {
		side[sim.Pick(g.World, g.hosts...)] = true
	}
	for _, a := range g.hosts {
		for _, b := range g.hosts {
			if side[a] && !side[b] {
				g.net.Part(a.index, b.index, length)
				g.dataNet.Part(a.index, b.index, length)
			}
		}
	}
}

func (g *group) cutOneWay(h *host, length time.Duration) {
	from, to := h.index, sim.Pick(g.World, g.hosts...).index
	if g.Chance(0.5) {
		from, to = to, from
	}
	g.Logf("FAULT nothing gets from host %d to host %d for %v", from, to, length)
	g.net.Cut(from, to, length)
	if g.Chance(0.5) {
		g.dataNet.Cut(from, to, length)
	}
}

func (g *group) cutData(h *host, length time.Duration) {
	other := sim.Pick(g.World, g.hosts...)
	g.Logf("FAULT replication between %v and %v stands still for %v", h, other, 2*length)
	g.dataNet.Part(h.index, other.index, 2*length)
}

func (g *group) worsenNetwork(_ *host, length time.Duration) {
	g.net.Loss, g.net.Repeats = g.Rand.Float64()*0.3, g.Rand.Float64()*0.2
	g.net.Delay, g.net.Straggle = g.Upto(g.downAfter/4), length
	g.dataNet.Delay, g.dataNet.Straggle = g.net.Delay, length
	g.Logf("FAULT the network loses %.0f%% and takes up to %v", 100*g.net.Loss, g.net.Delay)
}

func (g *group) stall(h *host, length time.Duration) {
	g.Logf("FAULT %v stalls for %v", h, length)
	h.stalledUntil = g.Now + length
}

func (g *group) wedge(h *host, length time.Duration) {
	g.Logf("FAULT %v runs one command for %v", h, length)
	h.wedgedUntil = g.Now + length
	if p := h.running; p != nil {
		p.after(length, p.poke)
	}
}

func (g *group) failDisk(h *host, length time.Duration) {
	g.Logf("FAULT %v cannot save its state for %v", h, length)
	h.failingUntil = g.Now + length
}

func (g *group) rewriteLog(h *host, length time.Duration) {
	g.Logf("FAULT %v rewrites its append-only file for %v", h, length)
	h.rewritingUntil = g.Now + length
}

func (g *group) shortenBacklog(h *host, _ time.Duration) {
	if p := h.running; p != nil {
		p.node.oldest = p.node.head.offset
	}
}

func (g *group) saveSnapshot(h *host, _ time.Duration) {
	if p := h.running; p != nil && !p.node.loading {
		h.disk.data = p.node.data
	}
}

// canSpare reports whether the guarantee covers a host's forgetting what it holds:
// the roster is complete and not about to change, and a majority of it would still
// have a position, in a durable group even after a loss of power.
func (g *group) canSpare(victim *host) bool {
	sound := 0
	for _, h := range g.hosts {
		if h.running == nil {
			continue
		}
		v, changing := h.running.machine.View(), h.running.node.mode == leading && len(h.running.orders) > 0
		if v.Marker == nil || len(v.Marker.Roster) != g.size || v.Marker.Version != g.newest() || changing {
			return false
		}
		if h != victim && v.Whole && v.InRoster() && !h.leaving() && (!g.durable || h.disk.state.Synced) {
			sound++
		}
	}
	return sound >= election.Majority(g.size)
}

func (h *host) leaving() bool { return h.Now < h.departures[h] }

// restart ends a process and, after the damage, starts another.
func (g *group) restart(h *host, downFor time.Duration, damage func()) {
	h.crash()
	damage()
	g.After(sim.Pick(g.World, 0, downFor), h.start)
}

func (g *group) crash(h *host, length time.Duration) {
	if g.durable || g.reckless || g.canSpare(h) {
		g.Logf("FAULT %v crashes", h)
		g.restart(h, length, func() {})
	}
}

func (g *group) loseData(h *host, length time.Duration) {
	// A node that trusts its append-only file cannot notice that file being swapped
	// for an older one, but it notices a missing one.
	if g.reckless || g.canSpare(h) {
		g.Logf("FAULT %v loses its data", h)
		g.restart(h, length, func() { h.disk.data = data{head: nothing} })
	}
}

func (g *group) loseState(h *host, length time.Duration) {
	if g.canSpare(h) {
		g.Logf("FAULT %v loses its state file", h)
		g.restart(h, length, func() { h.disk.state = protocol.State{} })
	}
}

func (g *group) replace(h *host, length time.Duration) {
	if !g.canSpare(h) {
		return
	}
	g.Logf("FAULT %v is replaced by a blank one", h)
	g.restart(h, length, func() {
		// A blank node elsewhere cannot stand in for a member in a recovery.
		if h.disk = (disk{data: data{head: nothing}}); !g.reckless && g.Chance(0.5) {
			h.move()
		}
	})
}

func (g *group) shutDown(h *host, length time.Duration) {
	p := h.running
	if p == nil {
		return
	}
	g.Logf("FAULT %v shuts down", h)
	p.after(0, func() { p.step(protocol.Leave{}) })
	g.departures[h] = g.Now + g.downAfter
	p.after(g.Upto(g.downAfter/4), func() {
		if h.stop(); g.Chance(0.3) && !g.reckless && g.canSpare(h) {
			h.move()
		}
		g.After(length, h.start)
	})
}

// restartAll is a loss of power if the group is durable, and else a clean stop.
func (g *group) restartAll(_ *host, length time.Duration) {
	g.Logf("FAULT all hosts stop")
	for _, h := range g.hosts {
		if g.durable || g.reckless {
			h.crash()
		} else {
			h.stop()
		}
		g.After(g.Upto(length), h.start)
	}
}

func (g *group) ask(h *host, request protocol.Request) {
	if p := h.running; p != nil {
		g.Logf("FAULT %v is asked to %s %s", h, request.Action, request.Target)
		p.after(0, func() { p.step(request) })
	}
}

func (g *group) switchOver(h *host, _ time.Duration) {
	g.ask(h, protocol.Request{Action: protocol.ActionSwitch, Target: sim.Pick(g.World, "", sim.Pick(g.World, g.hosts...).port())})
}

func (g *group) maintain(h *host, length time.Duration) {
	if p := h.running; p != nil {
		g.Logf("FAULT %v is told to suspend failover for %v", h, 2*length)
		p.after(0, func() { p.step(protocol.Maintain{Stamp: int64(p.clock()), Left: 2 * length}) })
	}
}

// forget takes a host out of the roster, and puts a blank one in its place.
func (g *group) forget(h *host, length time.Duration) {
	if master := g.master(); master != nil && master.host != h && g.canSpare(h) {
		g.ask(master.host, protocol.Request{Action: protocol.ActionForget, Target: string(h.disk.state.ID)})
		g.replace(h, length)
	}
}

func (g *group) changeDownAfter(*host, time.Duration) {
	g.downAfter = sim.Pick[time.Duration](g.World, 100, 200, 400) * time.Millisecond
	g.Logf("FAULT down-after becomes %v", g.downAfter)
	for _, h := range g.hosts {
		if p := h.running; p != nil {
			p.after(g.Upto(g.downAfter), func() { p.step(h.settings()) })
		}
	}
}

// ambushLeader starts a switch, and fells whoever reaches one of its phases.
func (g *group) ambushLeader(h *host, length time.Duration) {
	reached := sim.Pick(g.World,
		func(m *protocol.Message) bool { return m.Canvass != nil },
		func(m *protocol.Message) bool { return m.Fence != nil },
		func(m *protocol.Message) bool { return m.Fence != nil && m.Fence.Pull != nil },
		func(m *protocol.Message) bool { return m.Promote != nil },
		func(m *protocol.Message) bool { return m.Beat != nil && m.Beat.Serving == nil },
	)
	g.ambush = func(leader *host, m *protocol.Message) {
		if reached(m) {
			g.ambush = nil
			sim.Pick(g.World, g.crash, g.stall, g.isolate)(leader, length)
		}
	}
	sim.Pick(g.World, g.switchOver, g.isolate)(h, length)
}

// heal ends every fault, and starts whatever is down.
func (g *group) heal() {
	g.Logf("HEALING")
	g.net.Heal()
	g.dataNet.Heal()
	g.ambush = nil
	for _, h := range g.hosts {
		h.failingUntil = 0
		h.start()
	}
}
