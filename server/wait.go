package server

import (
	"errors"
	"sync/atomic"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/replication"
	"github.com/picket-ha/picket/server/internal/engine"
)

// ackSignal wakes the housekeeper on an acknowledgement, if anything waits for
// one. Most of the time nothing does, and a group acknowledges every batch.
type ackSignal struct {
	wanted  atomic.Bool
	arrived chan struct{}
}

func (s *ackSignal) raise() {
	if s.wanted.Load() {
		select {
		case s.arrived <- struct{}{}:
		default:
		}
	}
}

// want also raises the signal, for an acknowledgement that has just been missed.
func (s *ackSignal) want() {
	s.wanted.Store(true)
	s.raise()
}

// wanted is what a client in WAIT waits for.
type wanted struct {
	offset   int64
	replicas int64
}

func (n *node) wait(c *engine.Call) error {
	if !c.Engine.Standing().Master {
		return errors.New("WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if a " +
			"replica is configured to be writable (which is not the default) writes to replicas are just local and " +
			"are not propagated.")
	}
	replicas, err := engine.ParseInt(c.Args[1])
	if err != nil {
		return err
	}
	timeout, err := engine.ParseMillis(c.Args[2])
	if err != nil {
		return err
	}
	client, offset := c.Client, c.Written()
	reply := func(out *resp.Writer) { out.Int(holding(n.master.Followers(), offset)) }
	if !c.CanBlock() || holding(n.master.Followers(), offset) >= replicas {
		reply(c.Out)
		return nil
	}
	n.waits[client] = wanted{offset, replicas}
	n.askForAcks()
	return c.Block(engine.Wait{Timeout: timeout, OnTimeout: reply, OnEnd: func() { delete(n.waits, client) }})
}

// askForAcks spares the wait for the replicas' next periodic report.
func (n *node) askForAcks() {
	if !n.engine.Paused() {
		n.engine.Emit("REPLCONF", "GETACK", "*")
	}
	n.acks.want()
}

// holding counts the replicas that have acknowledged an offset.
func holding(replicas []replication.FollowerStatus, offset int64) (count int64) {
	for _, f := range replicas {
		if f.State == replication.Online && f.Offset >= offset {
			count++
		}
	}
	return count
}

// serveAcks moves on whatever was waiting for replicas.
func (n *node) serveAcks() {
	if !n.acks.wanted.Load() {
		return
	}
	replicas := n.master.Followers()
	for client, w := range n.waits {
		if holding(replicas, w.offset) >= w.replicas {
			n.engine.Unblock(client, nil)
		}
	}
	n.advanceFailover(replicas)
	n.advanceShutdown(replicas)
	n.acks.wanted.Store(len(n.waits) > 0 || n.failover != nil || n.shutdown != nil)
}
