package metrics

import (
	"slices"

	"github.com/picket-ha/picket/internal/overview"
)

// cluster gives totals, and details only of the node's own shard. The series of a
// whole cluster then grow with its nodes, and not with their square.
func cluster(s sink, c *overview.Cluster) {
	s.flag("cluster_up", "Whether this node serves keys (cluster_state).", !c.Down)
	s.gauge("cluster_epoch", "The highest epoch that this node has heard of.", float64(c.Epoch))
	for state, count := range map[string]int{
		"served": c.Slots.Served, "suspected": c.Slots.Suspected, "failed": c.Slots.Failed, "unassigned": c.Slots.Unassigned,
	} {
		s.with("state", state).gauge("cluster_slots", "Slots, by the state of their master.", float64(count))
	}
	const moving, traffic = "Slots that this node is moving.", "Bytes on the cluster bus."
	s.with("direction", "out").gauge("cluster_slots_moving", moving, float64(c.Migrating))
	s.with("direction", "in").gauge("cluster_slots_moving", moving, float64(c.Importing))
	s.with("direction", "out").counter("cluster_bus_bytes_total", traffic, float64(c.BusSent))
	s.with("direction", "in").counter("cluster_bus_bytes_total", traffic, float64(c.BusReceived))

	nodes := map[overview.NodeState]int{}
	for _, shard := range c.Shards {
		for _, n := range shard.Nodes {
			nodes[n.State]++
		}
		if at := slices.IndexFunc(shard.Nodes, func(n overview.ShardNode) bool { return n.Self }); at >= 0 {
			s := s.with("shard", shard.ID[:min(len(shard.ID), 8)])
			s.flag("shard_master", "Whether this node is the master of its shard.", at == 0)
			s.gauge("shard_slots", "The slots of this node's shard.", float64(shard.Slots))
			s.gauge("shard_epoch", "The config epoch of this node's shard.", float64(shard.Epoch))
			s.gauge("shard_eligible_replicas", "Replicas of this node's shard that could replace its master.", float64(shard.Heirs))
		}
	}
	for _, state := range overview.NodeStates() {
		s.with("state", string(state)).gauge("cluster_nodes", "Known nodes, by how they seem to this one.", float64(nodes[state]))
	}
}
