package engine

import (
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/slot"
)

// clustering is the Engine's record of its cluster. It is zero outside one.
type clustering struct {
	cluster  control.Cluster
	reassign func()
	assigned *control.Assignment
	lease    time.Time // as read before the current command
}

// bearings is what a session of a cluster's node keeps.
type bearings struct {
	asking, readOnly bool
	// slot is that of the current command's keys.
	slot int
}

// JoinCluster makes the Engine route commands. Before a command it calls
// reassign if the cluster has an Assignment that Assign has not been given.
func (e *Engine) JoinCluster(cluster control.Cluster, reassign func()) {
	e.cluster, e.reassign = cluster, reassign
	e.store.IndexSlots()
	e.service.OnReset(func(client *frontend.Client) { sessionOf(client).bearings = bearings{} })
}

// Cluster returns the node's cluster, or nil.
func (e *Engine) Cluster() control.Cluster { return e.cluster }

// Assigned returns the Assignment in effect.
func (e *Engine) Assigned() *control.Assignment { return e.assigned }

// Assign puts an Assignment into effect, apart from the role. Clients that wait
// for what has moved are sent after it.
func (e *Engine) Assign(next *control.Assignment) {
	old := e.assigned
	if e.assigned, e.lease = next, e.cluster.Lease(); old == nil {
		return
	}
	if next.Pause != 0 {
		e.Pause(ForHandOver)
	} else if old.Pause != 0 {
		e.Unpause(ForHandOver)
	}
	e.redirectBlocked()
	e.service.EndShardChannels(func(channel []byte) bool {
		owner := next.Owners[slot.Of(channel)]
		return owner == 0 || owner != next.Source
	})
	if e.standing.Master && !e.standing.Loading && next.MasterID == "" {
		e.dropLostSlots(old, next)
	}
}

func (e *Engine) redirectBlocked() {
	for at, queue := range e.blocked {
		p := placement{slot: slot.Of([]byte(at.key))}
		for place := queue.sessions.Front(); place != nil; {
			s, next := place.Value.(*session), place.Next()
			if spec := s.wait.call.Spec; !e.assigned.Importing.Has(p.slot) {
				if err := s.redirect(&p, spec, spec.Flags); err != nil {
					e.Unblock(s.client, err)
				}
			}
			place = next
		}
	}
}

// dropLostSlots removes the keys of slots that another master has taken. They
// would otherwise come back to life if the slot returned.
func (e *Engine) dropLostSlots(old, next *control.Assignment) {
	db, dropped := e.store.DB(0), 0
	for at, owner := range &next.Owners {
		if old.Owners[at] != old.Self || owner == next.Self || owner == 0 {
			continue
		}
		for _, key := range e.KeysInSlot(at, db.CountInSlot(at)) {
			db.Delete(key)
			e.emit(0, wordDel, key)
			e.signal(nil, 0, key)
			e.changes++
			dropped++
		}
	}
	if dropped > 0 {
		e.endUnit(nil)
		e.Log.Warn("Deleted the keys of slots that another master has taken", "keys", dropped)
	}
}

// KeysInSlot returns some keys of a hash slot, expired ones included.
func (e *Engine) KeysInSlot(at, limit int) (keys [][]byte) {
	for entry := range e.store.DB(0).InSlot(at) {
		if len(keys) == limit {
			break
		}
		keys = append(keys, entry.Key())
	}
	return keys
}

// RoutingCommands are those by which a client of a cluster steers its own routing.
func RoutingCommands() []Command {
	const anyState = command.Fast | command.Loading | command.Stale
	set := func(change func(*bearings)) func(*Call) error {
		return func(c *Call) error {
			change(&c.session.bearings)
			c.Out.OK()
			return nil
		}
	}
	return []Command{
		{Name: "asking", Arity: 1, Flags: command.Fast, ACL: command.CatConnection, Run: set(func(b *bearings) { b.asking = true })},
		{Name: "readonly", Arity: 1, Flags: anyState, ACL: command.CatConnection, Run: set(func(b *bearings) { b.readOnly = true })},
		{Name: "readwrite", Arity: 1, Flags: anyState, ACL: command.CatConnection, Run: set(func(b *bearings) { b.readOnly = false })},
	}
}
