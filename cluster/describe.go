package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/picket-ha/picket/cluster/internal/machine"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/slot"
)

func (c *membership) myID(r *call) error {
	r.Out.BulkString(string(c.view().Self.ID))
	return nil
}

func (c *membership) info(r *call) error {
	v, traffic := c.view(), c.bus.Traffic()
	slots, size := countSlots(v), 0
	for _, n := range v.Nodes {
		if !n.Owned.Empty() {
			size++
		}
	}
	text := []byte("cluster_state:ok\r\n")
	if v.Down {
		text = []byte("cluster_state:fail\r\n")
	}
	add := func(name string, value int64) { text = fmt.Appendf(text, "%s:%d\r\n", name, value) }
	add("cluster_slots_assigned", int64(slot.Count-slots.Unassigned))
	add("cluster_slots_ok", int64(slots.Served))
	add("cluster_slots_pfail", int64(slots.Suspected))
	add("cluster_slots_fail", int64(slots.Failed))
	add("cluster_known_nodes", int64(len(v.Nodes)))
	add("cluster_size", int64(size))
	add("cluster_current_epoch", int64(v.CurrentEpoch))
	add("cluster_my_epoch", int64(v.ConfigEpoch(v.Self)))
	add("cluster_stats_messages_sent", traffic.MessagesSent)
	add("cluster_stats_messages_received", traffic.MessagesReceived)
	add("cluster_stats_bytes_sent", traffic.BytesSent)
	add("cluster_stats_bytes_received", traffic.BytesReceived)
	add("total_cluster_links_buffer_limit_exceeded", traffic.Overflows)
	r.Out.Verbatim("txt", string(text))
	return nil
}

func (c *membership) nodes(r *call) error {
	v := c.view()
	r.Out.Verbatim("txt", strings.Join(c.describe(r, v, v.Nodes), "\n")+"\n")
	return nil
}

func named(v *machine.View, r *call) (*machine.Node, error) {
	if n := v.Find(machine.ID(r.Args[2])); n != nil {
		return n, nil
	}
	return nil, fmt.Errorf("Unknown node %.128s", r.Args[2])
}

func (c *membership) replicas(r *call) error {
	v := c.view()
	n, err := named(v, r)
	if err != nil {
		return err
	}
	if n.Master != "" {
		return errors.New("The specified node is not a master")
	}
	r.Out.Strings(c.describe(r, v, v.Replicas(n.ID))...)
	return nil
}

func (c *membership) countReports(r *call) error {
	n, err := named(c.view(), r)
	if err == nil {
		r.Out.Count(n.Reports)
	}
	return err
}

// describe returns the lines of CLUSTER NODES for some nodes.
func (c *membership) describe(r *call, v *machine.View, nodes []*machine.Node) (lines []string) {
	connected := map[machine.ID]bool{v.Self.ID: true}
	for _, link := range c.bus.Links() {
		connected[link.Node] = connected[link.Node] || link.Outbound
	}
	for _, n := range nodes {
		line := fmt.Appendf(nil, "%s %s:%d@%d", n.ID, n.Host(), routeTo(n, settings.EndpointIP).PortFor(r.Secure), n.BusPort)
		if n.Hostname != "" {
			line = append(line, ","+n.Hostname...)
		}
		link := "disconnected"
		if connected[n.ID] {
			link = "connected"
		}
		line = fmt.Appendf(line, " %s %s %d %d %d %s",
			flags(v, n), cmp.Or(n.Master, "-"), moment(n.Waiting), moment(n.Silence), v.ConfigEpoch(n), link)
		if !n.Owned.Empty() {
			line = append(line, " "+n.Owned.String()...)
		}
		if n == v.Self {
			line = appendMoves(appendMoves(line, v.Migrating, "->-"), v.Importing, "-<-")
		}
		lines = append(lines, string(line))
	}
	return lines
}

func flags(v *machine.View, n *machine.Node) string {
	var set []string
	add := func(name string, applies bool) {
		if applies {
			set = append(set, name)
		}
	}
	add("myself", n == v.Self)
	add("master", n.Master == "")
	add("slave", n.Master != "")
	add("fail?", n.Suspected && !n.Failed)
	add("fail", n.Failed)
	add("nofailover", n.NoFailover)
	return strings.Join(set, ",")
}

// moment returns the Unix milliseconds of something of that age, or 0 if there is none.
func moment(age time.Duration) int64 {
	if age < 0 {
		return 0
	}
	return time.Now().Add(-age).UnixMilli()
}

func appendMoves(line []byte, moves map[int]machine.ID, arrow string) []byte {
	for _, at := range slices.Sorted(maps.Keys(moves)) {
		line = fmt.Appendf(line, " [%d%s%s]", at, arrow, moves[at])
	}
	return line
}

func (c *membership) slots(r *call) error {
	type run struct {
		slot.Range
		holders []*machine.Node
	}
	v, by := c.view(), c.shard.Settings().Cluster.PreferredEndpoint
	var runs []run
	for _, n := range v.Nodes {
		if n.Owned.Empty() {
			continue
		}
		holders := slices.DeleteFunc(v.Replicas(n.ID), func(n *machine.Node) bool { return health(n) != online })
		holders = slices.Insert(holders, 0, n)
		for _, span := range n.Owned.Ranges() {
			runs = append(runs, run{span, holders})
		}
	}
	slices.SortFunc(runs, func(a, b run) int { return a.First - b.First })
	r.Out.Array(len(runs))
	for _, run := range runs {
		r.Out.Array(2 + len(run.holders))
		r.Out.Count(run.First)
		r.Out.Count(run.Last)
		for _, n := range run.holders {
			writeHolder(r, n, by)
		}
	}
	return nil
}

func writeHolder(r *call, n *machine.Node, by settings.EndpointType) {
	route := routeTo(n, by)
	if r.Out.Array(4); by == settings.EndpointUnknown {
		r.Out.Null()
	} else {
		r.Out.BulkString(route.Host)
	}
	r.Out.Count(route.PortFor(r.Secure))
	r.Out.BulkString(string(n.ID))
	others := r.Out.StartMap()
	if by != settings.EndpointIP {
		others.Key("ip").BulkString(n.Host())
	}
	if by != settings.EndpointHostname && n.Hostname != "" {
		others.Key("hostname").BulkString(n.Hostname)
	}
	others.End()
}

func (c *membership) shards(r *call) error {
	v, by := c.view(), c.shard.Settings().Cluster.PreferredEndpoint
	v.Self.Offset = c.shard.Status().Offset
	masters := slices.DeleteFunc(slices.Clone(v.Nodes), func(n *machine.Node) bool { return n.Master != "" })
	r.Out.Array(len(masters))
	for _, master := range masters {
		r.Out.Map(2)
		r.Out.BulkString("slots")
		ranges := master.Owned.Ranges()
		r.Out.Array(2 * len(ranges))
		for _, span := range ranges {
			r.Out.Count(span.First)
			r.Out.Count(span.Last)
		}
		r.Out.BulkString("nodes")
		members := append([]*machine.Node{master}, v.Replicas(master.ID)...)
		r.Out.Array(len(members))
		for _, n := range members {
			writeMember(r.Out, n, by)
		}
	}
	return nil
}

func writeMember(out *resp.Writer, n *machine.Node, by settings.EndpointType) {
	f := out.StartMap()
	f.Key("id").BulkString(string(n.ID))
	if n.Port != 0 {
		f.Key("port").Count(n.Port)
	}
	if n.TLSPort != 0 {
		f.Key("tls-port").Count(n.TLSPort)
	}
	f.Key("ip").BulkString(n.Host())
	f.Key("endpoint").BulkString(routeTo(n, by).Host)
	if n.Hostname != "" {
		f.Key("hostname").BulkString(n.Hostname)
	}
	if n.Master == "" {
		f.Key("role").BulkString("master")
	} else {
		f.Key("role").BulkString("replica")
	}
	f.Key("replication-offset").Int(n.Offset)
	f.Key("health").BulkString(health(n))
	f.End()
}

func (c *membership) links(r *call) error {
	links := c.bus.Links()
	r.Out.Array(len(links))
	for _, link := range links {
		direction, events := "from", "r"
		if link.Outbound {
			direction = "to"
		}
		if link.Queued > 0 {
			events = "rw"
		}
		f := r.Out.StartMap()
		f.Key("direction").BulkString(direction)
		f.Key("node").BulkString(string(link.Node))
		f.Key("create-time").Int(link.Since.UnixMilli())
		f.Key("events").BulkString(events)
		f.Key("send-buffer-allocated").Int(link.Queued)
		f.Key("send-buffer-used").Int(link.Queued)
		f.End()
	}
	return nil
}

const online = "online"

// health is spelled as in CLUSTER SHARDS.
func health(n *machine.Node) string {
	switch {
	case n.Failed:
		return "fail"
	case n.Loading:
		return "loading"
	}
	return online
}
