package protocol_test

import (
	"slices"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/group/protocol"
	"github.com/picket-ha/picket/internal/sim"
)

// window is long beside a failover, and short enough to wait out.
const window = 6 * time.Second

// inMaintenance plays a story on a group of which any one member has been told to
// suspend failover.
func inMaintenance(t *testing.T, story func(g *group, master, replica *host)) {
	t.Parallel()
	sim.Seeds(t, 10, func(w *sim.World) {
		g := newGroup(w, "")
		g.reckless = false
		g.begin()
		g.settle("after its start")
		g.wait(time.Second) // a stopgap master may yet hand over
		g.settle("after its start")
		g.maintain(sim.Pick(w, g.hosts...), window/2)
		g.wait(g.downAfter)
		master := g.master().host
		others := slices.DeleteFunc(slices.Clone(g.hosts), func(h *host) bool { return h == master })
		story(g, master, sim.Pick(w, others...))
	})
}

func (g *group) wait(length time.Duration) { g.Run(length, func() bool { g.master(); return false }) }

func (g *group) wantNoMaster(length time.Duration) {
	if g.Run(length, func() bool { return g.master() != nil }) {
		g.Failf("%v serves", g.master())
	}
}

func (g *group) wantOtherMaster(old *host, within time.Duration) {
	if !g.Run(within, func() bool { return g.master() != nil && g.master().host != old }) {
		g.Failf("nobody has replaced %v within %v", old, within)
	}
}

func TestMaintenanceExpires(t *testing.T) {
	inMaintenance(t, func(g *group, master, _ *host) {
		master.crash()
		g.wantNoMaster(window - time.Second)
		g.wantOtherMaster(master, 3*time.Second)
	})
}

func TestMaintenanceKeepsTheLeaseAndTheMaster(t *testing.T) {
	inMaintenance(t, func(g *group, master, _ *host) {
		g.isolate(master, 2*time.Second)
		g.wait(g.downAfter)
		g.wantNoMaster(time.Second)
		if g.settle("after the partition"); g.master().host != master {
			g.Failf("%v has replaced %v", g.master(), master)
		}
	})
}

func TestMaintenanceOutlastsARestart(t *testing.T) {
	inMaintenance(t, func(g *group, master, replica *host) {
		master.crash()
		replica.stop()
		replica.start()
		g.wantNoMaster(window / 2)
	})
}

func TestMaintenanceEndsWithoutAMaster(t *testing.T) {
	inMaintenance(t, func(g *group, master, replica *host) {
		master.crash()
		g.wantNoMaster(time.Second)
		g.maintain(replica, 0)
		g.wantOtherMaster(master, 2*time.Second)
	})
}

func TestMaintenanceYieldsToAnOperator(t *testing.T) {
	inMaintenance(t, func(g *group, master, replica *host) {
		if g.Chance(0.5) {
			master.crash()
			g.wantNoMaster(time.Second)
		}
		g.ask(replica, protocol.Request{Action: protocol.ActionForce})
		g.wantOtherMaster(master, 2*time.Second)
	})
}

func TestMaintenanceBringsBackNoMasterThatForgot(t *testing.T) {
	inMaintenance(t, func(g *group, master, _ *host) {
		g.restart(master, 0, func() { master.disk.data = data{head: nothing} })
		g.wantOtherMaster(master, 3*time.Second)
	})
}
