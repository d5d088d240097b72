package server

import (
	"time"

	"github.com/picket-ha/picket/replication"
)

// sliceOfWork is how long background work keeps commands waiting at a time.
const sliceOfWork = time.Millisecond

// housekeeper does what no command asks for.
type housekeeper struct {
	*node
	pinged     time.Time
	hadReplica time.Time
}

func (n *node) housekeep() {
	h := housekeeper{n, time.Now(), time.Now()}
	tick := time.NewTimer(0)
	defer tick.Stop()
	for {
		select {
		case <-n.ctx.Done():
			return
		case <-n.acks.arrived:
			n.engine.Lock()
			n.serveAcks()
			n.engine.Unlock()
		case <-tick.C:
			pause := time.Second / time.Duration(n.Settings().Hz)
			if h.round() {
				// Commands get at least as much time as the work that is left.
				pause = sliceOfWork / time.Duration(n.Settings().ActiveExpireEffort)
			}
			tick.Reset(pause)
		}
	}
}

// round reports whether work is left.
func (h *housekeeper) round() (more bool) {
	h.engine.Lock()
	defer h.engine.Unlock()
	if h.loading {
		return false
	}
	h.serveAcks()
	h.tendReplicas(h.master.Followers())
	h.noteEmptiness()
	h.growth.note(time.Now(), h.stream.Position().Offset)
	expiring := h.engine.ExpireSome(sliceOfWork)
	return h.memory.Tend() || expiring
}

func (h *housekeeper) tendReplicas(replicas []replication.FollowerStatus) {
	now, set := time.Now(), h.Settings()
	if len(replicas) > 0 || h.mode != plain || h.upstream != nil {
		h.hadReplica = now
	} else if set.ReplBacklogTTL > 0 && now.Sub(h.hadReplica) > set.ReplBacklogTTL {
		h.stream.DropBacklog()
	}
	if now.Sub(h.pinged) < set.ReplPingReplicaPeriod {
		return
	}
	// A paused stream must not grow: somebody waits for a replica to reach its end.
	if h.pinged = now; len(replicas) > 0 && h.engine.Standing().Master && !h.engine.Paused() {
		h.engine.Emit("PING")
	}
}
