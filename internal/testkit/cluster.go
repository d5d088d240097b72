package testkit

import (
	"fmt"
	"strings"
	"testing"
)

// ClusterNode is a server in cluster mode.
type ClusterNode struct {
	*Server
	BusPort int
	ID      string
}

// StartClusterNode starts a node that knows no other. start is Redis or PicketServer.
func StartClusterNode(t testing.TB, start func(testing.TB, ...string) *Server, conf ...string) *ClusterNode {
	t.Helper()
	n := &ClusterNode{BusPort: Port(t)}
	n.Server = start(t, append([]string{"cluster-enabled yes", fmt.Sprint("cluster-port ", n.BusPort)}, conf...)...)
	n.ID = string(n.Client().Call("CLUSTER", "MYID").Text)
	return n
}

// Meet returns the command that introduces the node to another.
func (n *ClusterNode) Meet() string {
	return fmt.Sprintf("CLUSTER MEET 127.0.0.1 %d %d", n.Port, n.BusPort)
}

// Form makes a cluster of nodes. The first of them are masters with equal shares
// of the slots, in rising order; the rest replicate those in turn. It returns once
// each node serves and is linked to them all.
func Form(t testing.TB, masters int, nodes ...*ClusterNode) {
	t.Helper()
	const slots = 16384
	clients := make([]*Client, len(nodes))
	for i, n := range nodes {
		clients[i] = n.Client()
		clients[i].Await("PING", "+PONG")
		clients[i].Want(fmt.Sprint("CLUSTER SET-CONFIG-EPOCH ", i+1), "+OK")
		if i < masters {
			clients[i].Want(fmt.Sprintf("CLUSTER ADDSLOTSRANGE %d %d", i*slots/masters, (i+1)*slots/masters-1), "+OK")
		}
		if i > 0 {
			clients[i].Want(nodes[i-1].Meet(), "+OK")
		}
	}
	for i, c := range clients[masters:] {
		c.Await("CLUSTER REPLICATE "+nodes[i%masters].ID, "+OK")
	}
	for i, c := range clients {
		c.Await("CLUSTER INFO", fmt.Sprintf(`...cluster_state:ok...cluster_known_nodes:%d\r...`, len(nodes)))
		if i >= masters {
			c.AwaitInfo("master_link_status", "up")
		}
		for j, replica := range nodes[masters:] {
			c.Await("CLUSTER REPLICAS "+nodes[j%masters].ID, "..."+replica.ID+"...")
		}
		// Redis publishes nothing to a node that it knows but has yet to call.
		Until(t, "each node has a link to every other", func() bool {
			listed := c.Do("CLUSTER NODES")
			return !strings.Contains(listed, "disconnected") && !strings.Contains(listed, "handshake")
		})
	}
}
