package server

import (
	"time"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/replication"
	"github.com/picket-ha/picket/server/internal/engine"
)

// This file implements control.Node, whose comments are the contract.

func (n *node) Attach(hooks control.Hooks) { n.hooks.Store(&hooks) }

func (n *node) Status() control.Status {
	// In this order, so that Offset covers all that was acknowledged before Durable.
	status, durable, at, set := *n.published.Load(), n.keeper.Durable(), n.stream.Position(), n.Settings()
	status.Offset, status.Marker, status.Empty = at.Offset, at.Marker, n.empty.Load()
	status.Durable, status.OnDisk = durable, n.keeper.OnDisk()
	status.Async = set.WriteAck != settings.AckQuorum
	status.Wedged = set.BusyReplyThreshold > 0 && n.engine.Occupied() > set.BusyReplyThreshold
	status.Priority = set.ReplicaPriority
	status.Endpoint = control.Endpoint{Announce: set.ReplicaAnnounceIP, Bound: set.BoundIPs(), Port: announcedPort(set)}
	return status
}

// publish records the part of the status that needs the lock.
func (n *node) publish() {
	status := &control.Status{Loading: n.loading, Broken: n.broken != nil, Plain: n.mode == plain}
	if to := n.Settings().ReplicaOf; to.Host != "" {
		status.Upstream = joinAddress(to)
	}
	if n.upstream != nil {
		switch n.upstream.state {
		case replication.Syncing:
			status.Link = control.LinkSyncing
		case replication.Up:
			status.Link = control.LinkUp
		case replication.NoTail:
			status.Link = control.LinkNoTail
		default:
		}
	}
	n.noteEmptiness()
	n.published.Store(status)
	if n.shard != nil {
		n.shard.publish(status)
	}
	if hooks := n.hooks.Load(); hooks != nil {
		hooks.Changed()
	}
}

// locked runs a step of the group's, unless the node has stopped.
func (n *node) locked(step func()) {
	n.engine.Lock()
	defer n.engine.Unlock()
	if !n.stopped() {
		step()
	}
}

func (n *node) Release() { n.locked(n.release) }

func (n *node) release() {
	if n.mode != plain {
		n.hold()
		n.mode = plain
		n.obeySettings()
	}
}

func (n *node) Hold(admit control.Admit) {
	n.locked(func() {
		n.hold()
		n.admit = admit
		n.publish()
	})
}

// hold is the first half of every change of mode.
func (n *node) hold() {
	n.engine.Seal()
	wasMaster := n.isMaster()
	n.stopFollowing()
	n.dropMembers()
	n.mode, n.admit = held, nil
	n.lease.Store(0)
	n.reposition(n.engine.StreamDB(), noLimit)
	if wasMaster {
		n.readable = false
		n.closeClients()
	}
	n.endFailover()
	n.engine.Unpause(engine.ForHandOver)
	n.engine.Reconsider()
}

func (n *node) Follow(source control.Source) {
	n.locked(func() {
		n.readable = n.readable && n.upstream != nil
		n.hold()
		n.mode = following
		n.becomeReplica(splitAddress(source.Addr), manner{
			credentials: source.Credentials, ownHost: splitAddress(source.Self).Host, tailOnly: source.TailOnly,
		})
	})
}

func (n *node) Lead(marker []byte, admit control.Admit) (offset int64) {
	n.locked(func() {
		n.hold()
		n.mode, n.admit = leading, admit
		n.reposition(n.engine.StreamDB(), 0)
		n.becomeMaster()
		offset = n.engine.Mark(marker)
		n.publish()
	})
	n.keeper.AwaitDurable()
	return offset
}

func (n *node) Mark(marker []byte) (offset int64) {
	n.locked(func() {
		offset = n.engine.Mark(marker)
		n.publish()
	})
	n.keeper.AwaitDurable()
	return offset
}

func (n *node) Pause(paused bool) {
	n.locked(func() {
		if paused {
			n.engine.Pause(engine.ForHandOver)
		} else {
			n.engine.Unpause(engine.ForHandOver)
		}
	})
}

func (n *node) CloseClients() { n.locked(n.closeClients) }

func (n *node) ServeUntil(end time.Time) {
	if end.IsZero() {
		end = n.started
	}
	n.lease.Store(int64(end.Sub(n.started)))
}

func (n *node) Vouch(on bool) {
	if n.safety.vouched.Swap(on) && !on {
		n.logged()
	}
}

func (n *node) Commit(offset int64) {
	n.safety.commit.Store(offset)
	n.openGate()
}
