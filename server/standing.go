package server

import (
	"time"

	"github.com/picket-ha/picket/internal/aof"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/replication"
	"github.com/picket-ha/picket/server/internal/engine"
)

const (
	errNoReplicas = resp.Error("NOREPLICAS Not enough good replicas to write.")
	errNotServing = resp.Error("MASTERDOWN This node is not serving: it is waiting for its group to settle on a master.")
)

// notServing refuses whatever touches a key, and lets probes through.
var notServing = engine.Standing{NoWrites: engine.ErrReadOnly, NoReads: errNotServing}

// host is the Node as its engine sees it.
type host struct{ *node }

func (h host) Standing(now time.Time) engine.Standing {
	set := h.Settings()
	switch {
	case h.loading:
		return engine.Standing{Loading: true, Master: h.mode == plain && set.ReplicaOf.Host == ""}
	case h.mode == held || h.stopped():
		return notServing
	case h.upstream != nil:
		return h.replicaStanding(set)
	case h.mode == leading && !h.leased(now):
		standing := notServing
		standing.Guarded = true // replies from before may still be released
		return standing
	}
	standing := engine.Standing{
		Master: true, NoWrites: h.keeper.Refusal(),
		Guarded: set.AppendOnly || h.mode == leading && set.WriteAck == settings.AckQuorum,
	}
	if h.mode == plain {
		standing.NoPing = standing.NoWrites // so that agents replace a master whose disk fails
	}
	if standing.NoWrites == nil && countsGoodReplicas(set) && h.goodReplicas() < set.MinReplicasToWrite {
		standing.NoWrites = errNoReplicas
	}
	return standing
}

func (n *node) replicaStanding(set *settings.Node) engine.Standing {
	if n.mode == following && !n.readable {
		return notServing
	}
	standing := engine.Standing{Stale: !set.ReplicaServeStaleData && n.upstream.state != replication.Up}
	// A member may be promoted at any moment, so it must hold the stream and no more.
	if set.ReplicaReadOnly || n.mode == following {
		standing.NoWrites = engine.ErrReadOnly
	}
	return standing
}

func (n *node) leased(now time.Time) bool { return now.Sub(n.started) < time.Duration(n.lease.Load()) }

func countsGoodReplicas(set *settings.Node) bool {
	return set.MinReplicasToWrite > 0 && set.MinReplicasMaxLag > 0
}

// goodReplicas counts those that min-replicas-to-write accepts. Their lag counts
// in whole seconds, since a Redis replica reports only once in each.
func (n *node) goodReplicas() (good int) {
	for _, f := range n.master.Followers() {
		if f.State == replication.Online && f.Silence.Truncate(time.Second) <= n.Settings().MinReplicasMaxLag {
			good++
		}
	}
	return good
}

func (h host) Append(effects, marker []byte) int64 {
	if h.Settings().AppendOnly {
		before := h.stream.Position()
		h.keeper.Append(effects, aof.Position{ID: before.ID, Offset: before.Offset, DB: h.appendedDB})
	}
	end := h.stream.Append(effects, marker)
	h.appendedDB = h.engine.StreamDB()
	if h.empty.Load() {
		h.noteEmptiness()
	}
	h.safety.end.Store(end)
	if h.engine.Standing().Guarded && (h.safety.commit.Load() >= end || h.Settings().WriteAck != settings.AckQuorum) {
		h.openGate()
	}
	return end
}

func (h host) AppendLocal(effects []byte) {
	h.keeper.Append(effects, aof.Position{DB: h.engine.StreamDB()})
}

func (h host) Disown() {
	h.stream.Disown()
	h.master.DropAll(errNewHistory)
}

func (n *node) noteEmptiness() { n.empty.Store(n.engine.Store().Len() == 0) }
