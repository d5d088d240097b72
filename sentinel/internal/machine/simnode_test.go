package machine_test

import (
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// node is as much of a Redis server as an agent can see. It keeps its data and
// its role across a restart.
type node struct {
	*host
	runID, history, priorHistory string
	priority                     int
	offset                       int64
	loading                      bool
	// refuses is a command that the agents may not run.
	refuses string
	// served counts the commands that it has been sent.
	served int

	upstream *node
	linked   bool
	// syncedAt is when the sync under way ends, and unlinkedAt when the link
	// broke. Each is zero if there is no such time.
	syncedAt, unlinkedAt time.Duration
}

func (n *node) start() {
	n.Logf("%v starts", n)
	n.execute, n.runID = n.serve, n.newID()
	n.linked, n.syncedAt, n.unlinkedAt = false, 0, 0
}

func (n *node) replicate() {
	from := n.upstream
	switch {
	case !n.up() || from == nil:
	case !from.up() || from.upstream != nil && !from.linked || !n.net.Open(n.index, from.index) || !n.net.Open(from.index, n.index):
		n.unlink()
	case n.syncedAt == 0:
		n.syncedAt = n.Now + n.syncTime
	case n.Now >= n.syncedAt:
		n.linked, n.offset, n.history = true, from.offset, from.history
	}
}

func (n *node) unlink() {
	if n.linked {
		n.unlinkedAt = n.Now
	}
	n.linked, n.syncedAt = false, 0
}

func (n *node) follow(upstream *node) {
	if upstream == n.upstream {
		return
	}
	n.Logf("%v follows %v", n, upstream)
	if n.unlink(); upstream == nil {
		n.history, n.priorHistory, n.unlinkedAt = n.newID(), n.history, 0
	}
	n.upstream = upstream
}

func (n *node) serve(c *conn, words []string) resp.Value {
	n.served++
	switch command := words[0]; {
	case command == n.refuses:
		return failure("NOPERM this user has no permissions to run the '" + command + "' command")
	case c.queueing:
		return status("QUEUED")
	case command == "MULTI":
		c.queueing = true
	case command == "PING" && n.loading:
		return failure("LOADING Redis is loading the dataset in memory")
	case command == "PING":
		return status("PONG")
	case command == "INFO":
		return bulk(n.info())
	case command == "SUBSCRIBE":
		c.subscribed = true
	case command == "PUBLISH":
		n.publish(words[2], len(n.nodes))
	case command == "SLAVEOF" && words[1] == "NO":
		n.follow(nil)
	case command == "SLAVEOF":
		n.follow(n.nodeAt(net.JoinHostPort(words[1], words[2])))
	case command == "CLIENT" && words[1] == "KILL":
		n.dropClients(func(other *conn) bool { return other != c && other.subscribed == (words[3] == "pubsub") })
	}
	return status("OK")
}

// publish goes down a chain of replicas, for no more hops than a ring of them has.
func (n *node) publish(payload string, hops int) {
	for _, c := range n.clients {
		if c.subscribed {
			c.hear(array(bulk("message"), bulk(wire.HelloChannel), bulk(payload)))
		}
	}
	for _, replica := range n.nodes {
		if replica.up() && replica.upstream == n && replica.linked && hops > 0 {
			replica.publish(payload, hops-1)
		}
	}
}

func (n *node) info() string {
	var text strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&text, format+"\r\n", args...) }
	line("run_id:%s\r\nmaster_replid:%s\r\nmaster_replid2:%s", n.runID, n.history, n.priorHistory)
	if n.loading {
		line("loading:1")
	}
	for i, replica := range n.nodes {
		if replica.up() && replica.upstream == n && replica.syncedAt != 0 {
			line("slave%d:ip=%s,port=%d", i, replica.addr.Host, replica.addr.Port)
		}
	}
	if n.upstream == nil {
		line("role:master\r\nmaster_repl_offset:%d", n.offset)
		return text.String()
	}
	line("role:slave\r\nmaster_host:%s\r\nmaster_port:%d", n.upstream.addr.Host, n.upstream.addr.Port)
	line("slave_priority:%d\r\nslave_repl_offset:%d", n.priority, n.offset)
	switch {
	case n.linked:
		line("master_link_status:up")
	case n.unlinkedAt == 0:
		line("master_link_status:down\r\nmaster_link_down_since_seconds:-1")
	default:
		line("master_link_status:down\r\nmaster_link_down_since_seconds:%d", (n.Now-n.unlinkedAt)/time.Second)
	}
	return text.String()
}
