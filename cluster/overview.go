package cluster

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net"
	"slices"
	"strconv"

	"github.com/picket-ha/picket/cluster/internal/machine"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/slot"
)

func (c *membership) overview() *overview.Cluster {
	v, traffic := c.view(), c.bus.Traffic()
	v.Self.Offset = c.shard.Status().Offset
	o := &overview.Cluster{
		Down: v.Down, Epoch: uint64(v.CurrentEpoch), NodeTimeout: c.rules(c.shard.Settings()).NodeTimeout, Slots: countSlots(v),
		Migrating: len(v.Migrating), Importing: len(v.Importing), BusSent: traffic.BytesSent, BusReceived: traffic.BytesReceived,
	}
	for _, n := range v.Nodes {
		if n.Master == "" {
			o.Shards = append(o.Shards, shardOf(v, n))
		}
	}
	first := func(s overview.Shard) int {
		if s.Slots == 0 {
			return slot.Count
		}
		return s.Ranges[0].First
	}
	slices.SortStableFunc(o.Shards, func(a, b overview.Shard) int { return cmp.Compare(first(a), first(b)) })
	o.Reason = fault(o)
	return o
}

func countSlots(v *machine.View) overview.SlotCounts {
	counts := overview.SlotCounts{Unassigned: slot.Count}
	for _, n := range v.Nodes {
		count := n.Owned.Len()
		switch counts.Unassigned -= count; {
		case n.Failed:
			counts.Failed += count
		case n.Suspected:
			counts.Suspected += count
		default:
			counts.Served += count
		}
	}
	return counts
}

func shardOf(v *machine.View, master *machine.Node) overview.Shard {
	s := overview.Shard{ID: string(master.Shard), Epoch: uint64(master.Epoch), Slots: master.Owned.Len(), Ranges: master.Owned.Ranges()}
	for _, n := range append([]*machine.Node{master}, v.Replicas(master.ID)...) {
		route := routeTo(n, settings.EndpointIP)
		shown := overview.ShardNode{
			ID: string(n.ID), Addr: net.JoinHostPort(route.Host, strconv.Itoa(route.PortFor(false))), Self: n == v.Self,
			State: overview.NodeOnline, Offset: n.Offset,
		}
		switch {
		case n.Failed:
			shown.State = overview.NodeFailed
		case n.Suspected:
			shown.State = overview.NodeSuspected
		case n.Loading:
			shown.State = overview.NodeLoading
		case n.Fit:
			s.Heirs++
		}
		s.Nodes = append(s.Nodes, shown)
	}
	return s
}

// fault names the worst that is amiss.
func fault(o *overview.Cluster) string {
	masters, answering, exposed := 0, 0, ""
	for _, s := range o.Shards {
		if s.Slots == 0 {
			continue
		}
		master := s.Nodes[0]
		if masters++; master.State != overview.NodeFailed && master.State != overview.NodeSuspected {
			answering++
		}
		if s.Heirs == 0 {
			exposed = cmp.Or(exposed, master.Addr)
		}
	}
	switch {
	case o.Slots.Failed > 0 && answering > masters/2:
		return fmt.Sprintf("%d slots are on a master that has failed", o.Slots.Failed)
	case o.Slots.Unassigned > 0:
		return fmt.Sprintf("%d slots have no master", o.Slots.Unassigned)
	case o.Down:
		return fmt.Sprintf("this node does not hear from a majority of the %d masters", masters)
	case answering < masters:
		return fmt.Sprintf("only %d of %d masters answer", answering, masters)
	case masters < 3:
		return "a failover needs three masters, so that a majority outlives any one"
	case exposed != "":
		return fmt.Sprintf("the master %s has no replica that could replace it", exposed)
	}
	return ""
}

func (c *membership) tellOverview(r *call) error {
	encoded, err := json.Marshal(c.overview())
	if err == nil {
		r.Out.Bulk(encoded)
	}
	return err
}

func (c *membership) checkUp() error {
	if !c.assignment.Load().Down {
		return nil
	}
	return fmt.Errorf("the cluster is down: %s", c.overview().Reason)
}
