package server

import (
	"errors"
	"sync/atomic"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

// shard is the Node as its cluster sees it. It implements control.Shard.
type shard struct {
	n          *node
	cluster    control.Cluster
	reassigned chan struct{}
	published  atomic.Pointer[control.ShardStatus]
	// paused is the pause under which the stream has been seen to stand still.
	paused atomic.Uint64
}

// clusterSettings returns the settings under which the node is to run.
func clusterSettings(parts control.NodeParts) (*settings.Node, error) {
	set := *parts.Settings
	switch {
	case !set.Cluster.Enabled:
		return parts.Settings, nil
	case parts.Cluster == nil:
		return nil, errors.New(`cluster-enabled needs "picket server" or cluster.Start: a member of a group cannot also be a node of a cluster`)
	case set.ReplicaOf.Host != "":
		return nil, errors.New("replicaof directive not allowed in cluster mode: use CLUSTER REPLICATE")
	}
	set.Databases = 1
	return &set, nil
}

// joinCluster gives the node its role, before it loads its files.
func (n *node) joinCluster() error {
	s := n.shard
	n.engine.Lock()
	defer n.engine.Unlock()
	if err := s.cluster.Attach(s); err != nil {
		return err
	}
	n.engine.JoinCluster(s.cluster, s.settle)
	s.settle()
	n.tasks.Go(s.follow)
	return nil
}

// follow takes up each Assignment, whether or not a command comes.
func (s *shard) follow() {
	for {
		select {
		case <-s.n.ctx.Done():
			return
		case <-s.reassigned:
		}
		s.n.engine.Lock()
		s.settle()
		// Only here is it certain that no transaction is half done.
		if pause := s.n.engine.Assigned().Pause; s.paused.Swap(pause) != pause {
			s.cluster.Changed()
		}
		s.n.engine.Unlock()
	}
}

func (s *shard) settle() {
	n := s.n
	old, next := n.engine.Assigned(), s.cluster.Assignment()
	if next == old || n.stopped() && old != nil {
		return
	}
	n.engine.Seal()
	n.engine.Assign(next)
	switch {
	case old != nil && old.MasterID == next.MasterID && old.MasterAddr == next.MasterAddr:
	case next.MasterID == "" && n.loading:
		n.recordRole(settings.Address{}, logging.Master)
	case n.loading:
		n.recordRole(splitAddress(next.MasterAddr), logging.Replica)
	case next.MasterID == "":
		n.becomeMaster()
	default:
		n.becomeReplica(splitAddress(next.MasterAddr), manner{})
	}
}

// publish records the part of the status that needs the lock.
func (s *shard) publish(node *control.Status) {
	status := &control.ShardStatus{Loading: node.Loading, Broken: node.Broken, Link: node.Link}
	if assigned := s.n.engine.Assigned(); assigned != nil {
		status.MasterID = assigned.MasterID
	}
	s.published.Store(status)
	s.cluster.Changed()
}

func (s *shard) Settings() *settings.Node { return s.n.Settings() }

func (s *shard) Status() control.ShardStatus {
	status := *s.published.Load()
	status.Pause = s.paused.Load()
	status.Offset, status.Occupied = s.n.stream.Position().Offset, s.n.engine.Occupied()
	if link := s.n.replica.Load(); link != nil {
		status.Silence = link.Silence()
	}
	return status
}

func (s *shard) Reassigned() {
	select {
	case s.reassigned <- struct{}{}:
	default:
	}
}

func (s *shard) Deliver(p control.Publication) {
	s.n.engine.Lock()
	defer s.n.engine.Unlock()
	if p.Sharded {
		s.n.service.PublishShard(p.Channel, p.Message)
	} else {
		s.n.service.Publish(p.Channel, p.Message)
	}
}

func (n *node) clusterCommands() []engine.Command {
	rows := engine.RoutingCommands()
	if n.shard == nil {
		rows = append(rows, engine.Command{Name: "cluster", Arity: -2, Flags: command.Stale | command.NoScript})
		for i := range rows {
			rows[i].Run = refuse("This instance has cluster support disabled")
		}
		return rows
	}
	return append(rows, engine.Command{Name: "cluster", Arity: -2, Subcommands: command.Adapt(n.shard.cluster.Commands(),
		func(c *engine.Call) *control.ClusterCall {
			return &control.ClusterCall{Spec: c.Spec, Args: c.Args, Out: c.Out, Secure: c.Client.Secure(), Data: shardData{n.shard, c}}
		})})
}

// shardData implements control.ShardData.
type shardData struct {
	shard *shard
	call  *engine.Call
}

func (d shardData) Empty() bool            { return d.call.Keyspace().Len() == 0 }
func (d shardData) CountKeys(slot int) int { return d.call.Keyspace().CountInSlot(slot) }

func (d shardData) Keys(slot, limit int) [][]byte {
	d.call.RevealAll()
	return d.call.Engine.KeysInSlot(slot, limit)
}

func (d shardData) Settle() {
	d.call.SealUnit()
	d.shard.settle()
}

func (d shardData) Flush() {
	d.call.FlushAll()
	d.call.Propagate([]byte("FLUSHALL"))
	d.shard.n.broken = nil
	d.shard.n.publish()
}
