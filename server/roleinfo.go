package server

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/info"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/replication"
	"github.com/picket-ha/picket/server/internal/engine"
)

// shownUpstream is nil for a node that reports itself as a master. One that has
// no master and is not serving shows as a replica of nobody, with its link down:
// clients and load balancers take "master" as leave to write.
func (n *node) shownUpstream() *upstream {
	switch {
	case n.upstream != nil:
		return n.upstream
	case n.engine.Standing().Master:
		return nil
	}
	return &upstream{to: cmp.Or(n.Settings().ReplicaOf, settings.Address{Host: "?"})}
}

func (n *node) tellRole(c *engine.Call) error {
	offset := n.engine.Seal()
	if u := n.shownUpstream(); u != nil {
		state := map[replication.LinkState]string{replication.Connecting: "handshake", replication.Syncing: "sync", replication.Up: "connected"}
		if u.state != replication.Up {
			offset = -1
		}
		c.Out.Array(5)
		c.Out.BulkString("slave")
		c.Out.BulkString(u.to.Host)
		c.Out.Count(u.to.Port)
		c.Out.BulkString(cmp.Or(state[u.state], "connect"))
		c.Out.Int(offset)
		return nil
	}
	c.Out.Array(3)
	c.Out.BulkString("master")
	c.Out.Int(offset)
	list, online := c.Out.Len(), 0
	for _, f := range n.master.Followers() {
		if f.State == replication.Online {
			c.Out.Strings(f.Host, strconv.Itoa(f.Port), strconv.FormatInt(f.Offset, 10))
			online++
		}
	}
	c.Out.ArrayAt(list, online)
	return nil
}

func (n *node) replicationInfo(r *info.Report) {
	at, set, replicas := n.stream.Position(), n.Settings(), n.master.Followers()
	if u := n.shownUpstream(); u != nil {
		r.Text("role", "slave")
		n.upstreamInfo(r, u, at.Offset)
	} else {
		r.Text("role", "master")
	}
	r.Count("connected_slaves", len(replicas))
	if countsGoodReplicas(set) {
		r.Count("min_slaves_good_slaves", n.goodReplicas())
	}
	for i, f := range replicas {
		r.Textf("slave"+strconv.Itoa(i), "ip=%s,port=%d,state=%v,offset=%d,lag=%d", f.Host, f.Port, f.State, f.Offset, seconds(f.Silence))
	}
	r.Text("master_failover_state", n.failover.state())
	r.Text("master_replid", at.ID)
	r.Text("master_replid2", cmp.Or(at.PreviousID, strings.Repeat("0", replication.IDLength)))
	r.Int("master_repl_offset", at.Offset)
	// Like PSYNC, these two name a byte by counting from one.
	if at.PreviousID == "" {
		r.Int("second_repl_offset", -1)
	} else {
		r.Int("second_repl_offset", at.PreviousEnd+1)
	}
	r.Flag("repl_backlog_active", true)
	r.Int("repl_backlog_size", set.ReplBacklogSize)
	r.Int("repl_backlog_first_byte_offset", at.Oldest+1)
	r.Int("repl_backlog_histlen", at.Offset-at.Oldest)
}

func (n *node) upstreamInfo(r *info.Report, u *upstream, offset int64) {
	set := n.Settings()
	r.Text("master_host", u.to.Host)
	r.Count("master_port", u.to.Port)
	if u.state == replication.Up {
		r.Text("master_link_status", "up")
		r.Int("master_last_io_seconds_ago", seconds(u.link.Silence()))
	} else {
		r.Text("master_link_status", "down")
		r.Int("master_last_io_seconds_ago", -1)
	}
	r.Flag("master_sync_in_progress", u.state == replication.Syncing)
	read := offset
	if u.state == replication.Up {
		read += u.link.Waiting()
	}
	r.Int("slave_read_repl_offset", read)
	r.Int("slave_repl_offset", offset)
	if u.state == replication.Syncing {
		r.Int("master_sync_read_bytes", u.link.Received())
		r.Int("master_sync_last_io_seconds_ago", seconds(u.link.Silence()))
	}
	switch {
	case u.state == replication.Up:
	case u.downSince.IsZero():
		r.Int("master_link_down_since_seconds", -1)
	default:
		r.Int("master_link_down_since_seconds", seconds(time.Since(u.downSince)))
	}
	if cause := cmp.Or(n.broken, u.failure); cause != nil {
		// It may quote the master, and probes search the whole text for "role:master".
		r.Text("master_link_error", strings.ReplaceAll(cause.Error(), ":", ";"))
	}
	// A priority of zero keeps any sentinel from promoting it.
	if n.broken != nil {
		r.Count("slave_priority", 0)
	} else {
		r.Count("slave_priority", set.ReplicaPriority)
	}
	r.Flag("slave_read_only", n.engine.Standing().NoWrites != nil)
	r.Flag("replica_announced", set.ReplicaAnnounced)
}
