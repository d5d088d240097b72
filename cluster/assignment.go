package cluster

import (
	"cmp"
	"net"
	"strconv"

	"github.com/picket-ha/picket/cluster/internal/bus"
	"github.com/picket-ha/picket/cluster/internal/machine"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/settings"
)

// audience is the other nodes that get a publication.
type audience struct{ all, shard []*machine.Node }

// reassign passes a changed view to the bus and the data node.
func (c *membership) reassign(v *machine.View, set *settings.Node) {
	self := v.Self
	c.bus.Introduce(v.Introduced)
	c.bus.Become(bus.Identity{ID: self.ID, Addr: net.JoinHostPort(self.Announced, strconv.Itoa(self.BusPort)), Resets: v.Resets})
	var to audience
	for _, n := range v.Nodes {
		if n == self || n.Failed && n.Suspected {
			continue
		}
		if to.all = append(to.all, n); n.Shard == self.Shard {
			to.shard = append(to.shard, n)
		}
	}
	c.audience.Store(&to)
	c.assignment.Store(assignment(v, set))
	c.shard.Reassigned()
}

func assignment(v *machine.View, set *settings.Node) *control.Assignment {
	a := &control.Assignment{
		MasterID: string(v.Self.Master), Pause: v.Pause, Down: v.Down,
		Routes: make([]control.Route, 1, 1+len(v.Nodes)), Migrating: map[int]uint16{},
	}
	index := make(map[machine.ID]uint16, len(v.Nodes))
	for _, n := range v.Nodes {
		i := uint16(len(a.Routes))
		index[n.ID], a.Routes = i, append(a.Routes, routeTo(n, set.Cluster.PreferredEndpoint))
		for at := range n.Owned.All() {
			a.Owners[at] = i
		}
	}
	a.Self, a.Source = index[v.Self.ID], index[cmp.Or(v.Self.Master, v.Self.ID)]
	if master := v.Find(v.Self.Master); master != nil {
		route := routeTo(master, settings.EndpointIP)
		a.MasterAddr = net.JoinHostPort(route.Host, strconv.Itoa(route.PortFor(set.TLS.Replication)))
	}
	for at, to := range v.Migrating {
		a.Migrating[at] = index[to]
	}
	for at := range v.Importing {
		a.Importing.Add(at)
	}
	return a
}

func routeTo(n *machine.Node, by settings.EndpointType) control.Route {
	route := control.Route{Port: n.Port, TLSPort: n.TLSPort}
	switch by {
	case settings.EndpointIP:
		route.Host = n.Host()
	case settings.EndpointHostname:
		route.Host = cmp.Or(n.Hostname, "?")
	case settings.EndpointUnknown:
	}
	return route
}
