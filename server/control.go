package server

import (
	"time"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/replication"
	"github.com/picket-ha/picket/server/internal/engine"
)

// Control returns the node as a group drives it.
func (n *Node) Control() control.Node { return controlled{n} }

// controlled implements control.Node, whose comments are the contract.
type controlled struct{ n *Node }

func (c controlled) Attach(hooks control.Hooks) { c.n.hooks.Store(&hooks) }

func (c controlled) Status() control.Status {
	n := c.n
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
func (n *Node) publish() {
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
func (c controlled) locked(step func(*Node)) {
	c.n.engine.Lock()
	defer c.n.engine.Unlock()
	if !c.n.stopped() {
		step(c.n)
	}
}

func (c controlled) Release() { c.locked((*Node).release) }

func (n *Node) release() {
	if n.mode != plain {
		n.hold()
		n.mode = plain
		n.obeySettings()
	}
}

func (c controlled) Hold(admit control.Admit) {
	c.locked(func(n *Node) {
		n.hold()
		n.admit = admit
		n.publish()
	})
}

// hold is the first half of every change of mode.
func (n *Node) hold() {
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

func (c controlled) Follow(source control.Source) {
	c.locked(func(n *Node) {
		n.readable = n.readable && n.upstream != nil
		n.hold()
		n.mode = following
		n.becomeReplica(splitAddress(source.Addr), manner{
			credentials: source.Credentials, ownHost: splitAddress(source.Self).Host, tailOnly: source.TailOnly,
		})
	})
}

func (c controlled) Lead(marker []byte, admit control.Admit) (offset int64) {
	c.locked(func(n *Node) {
		n.hold()
		n.mode, n.admit = leading, admit
		n.reposition(n.engine.StreamDB(), 0)
		n.becomeMaster()
		offset = n.engine.Mark(marker)
		n.publish()
	})
	c.n.keeper.AwaitDurable()
	return offset
}

func (c controlled) Mark(marker []byte) (offset int64) {
	c.locked(func(n *Node) {
		offset = n.engine.Mark(marker)
		n.publish()
	})
	c.n.keeper.AwaitDurable()
	return offset
}

func (c controlled) Pause(paused bool) {
	c.locked(func(n *Node) {
		if paused {
			n.engine.Pause(engine.ForHandOver)
		} else {
			n.engine.Unpause(engine.ForHandOver)
		}
	})
}

func (c controlled) CloseClients() { c.locked((*Node).closeClients) }

func (c controlled) ServeUntil(end time.Time) {
	if end.IsZero() {
		end = c.n.started
	}
	c.n.lease.Store(int64(end.Sub(c.n.started)))
}

func (c controlled) Vouch(on bool) {
	if c.n.safety.vouched.Swap(on) && !on {
		c.n.logged()
	}
}

func (c controlled) Commit(offset int64) {
	c.n.safety.commit.Store(offset)
	c.n.openGate()
}
