package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/rdb"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/replication"
	"github.com/picket-ha/picket/server/internal/engine"
)

const (
	errNoMasterLink = resp.Error("NOMASTERLINK Can't SYNC while not connected with my master")
	errFailingOver  = resp.Error("NOMASTERLINK Can't SYNC while failing over")
	errNoTail       = resp.Error(replication.NoTailCode + " This node gives only the tail of its history, and does not have that one")

	// longestOption bounds the value of a REPLCONF option.
	longestOption = 255
	// defaultReplicaMemory applies where client-output-buffer-limit sets no limit.
	defaultReplicaMemory = 256 << 20
)

var errNoMembers = errors.New("this node is not the master of a group")

// peer is a client that is, or is about to become, a replica of this node.
type peer struct {
	request     replication.Request
	credentials string
	follower    *replication.Follower // nil until it syncs
}

func (n *node) peer(client *frontend.Client) *peer {
	if n.peers[client] == nil {
		n.peers[client] = new(peer)
	}
	return n.peers[client]
}

func (n *node) forgetPeer(client *frontend.Client) {
	if p := n.peers[client]; p != nil && p.follower != nil {
		p.follower.Drop(errors.New("its connection was closed"))
	}
	delete(n.peers, client)
}

// dropMembers ends the links of the replicas that gave credentials.
func (n *node) dropMembers() {
	for _, p := range n.peers {
		if p.follower != nil && p.credentials != "" {
			p.follower.Drop(errors.New("this node has stopped leading"))
		}
	}
}

func (n *node) replconf(c *engine.Call) error {
	if len(c.Args)%2 == 0 {
		return engine.ErrSyntax
	}
	for i := 1; i < len(c.Args); i += 2 {
		// These two belong to a running link, which package replication reads. They get no reply.
		if resp.Is(c.Args[i], "ack") || resp.Is(c.Args[i], "getack") {
			return nil
		}
		if err := n.setPeerOption(n.peer(c.Client), c.Args[i], c.Args[i+1]); err != nil {
			return err
		}
	}
	c.Out.OK()
	return nil
}

func (n *node) setPeerOption(p *peer, option, value []byte) error {
	if len(value) > longestOption {
		return fmt.Errorf("REPLCONF %.32s provided by replica instance is too long: %d bytes", option, len(value))
	}
	switch {
	case resp.Is(option, "listening-port"):
		port, err := engine.ParseInt(value)
		p.request.Port = int(uint16(port))
		return err
	case resp.Is(option, "ip-address"):
		p.request.Host = string(value)
	case resp.Is(option, "capa"):
		p.request.Delimited = p.request.Delimited || resp.Is(value, "eof")
		p.request.FollowsID = p.request.FollowsID || resp.Is(value, "psync2")
	case resp.Is(option, "rdb-only"):
		only, err := engine.ParseInt(value)
		p.request.SnapshotOnly = only != 0
		return err
	case resp.Is(option, replication.CredentialsOption):
		if p.credentials = string(value); n.admit == nil {
			return errNoMembers
		}
	default:
		return fmt.Errorf("Unrecognized REPLCONF option: %.128s", option)
	}
	return nil
}

func (n *node) sync(c *engine.Call) error {
	p := n.peer(c.Client)
	p.request.Legacy, p.request.ID = true, ""
	return n.serveReplica(c, p)
}

func (n *node) psync(c *engine.Call) error {
	next, err := engine.ParseInt(c.Args[2])
	if err != nil {
		return err
	}
	if len(c.Args) > 3 && resp.Is(c.Args[3], "failover") {
		if err := n.acceptFailover(c); err != nil {
			return err
		}
	}
	p := n.peer(c.Client)
	p.request.Legacy, p.request.ID = false, ""
	if id := c.Args[1]; !resp.Is(id, "?") {
		p.request.ID, p.request.Offset = string(id[:min(len(id), longestOption)]), next-1
	}
	return n.serveReplica(c, p)
}

func (n *node) serveReplica(c *engine.Call, p *peer) error {
	request, err := n.vet(p)
	if err != nil {
		return err
	}
	if request.Host == "" {
		request.Host = splitAddress(c.Client.RemoteAddr()).Host
	}
	c.SealUnit()
	follower, err := n.master.Admit(request)
	if err != nil {
		return errNoTail
	}
	p.follower = follower
	// Delayed packets would delay every reply that waits for a member.
	coalesce := n.Settings().ReplDisableTCPNoDelay && p.credentials == ""
	c.Client.TakeOver(frontend.Replica, func(conn net.Conn) {
		if coalesce {
			coalesceWrites(conn)
		}
		follower.Serve(conn)
	})
	return nil
}

// vet returns the terms on which a peer may sync.
func (n *node) vet(p *peer) (request replication.Request, err error) {
	request = p.request
	switch {
	case p.credentials != "" && n.admit == nil:
		return request, errNoMembers
	case p.credentials != "":
		request.Urgent, request.TailOnly = true, n.mode == held
		request.OnAck, err = n.admit(p.credentials)
		return request, err
	case n.failover != nil:
		return request, errFailingOver
	case n.mode == held || n.upstream != nil && n.upstream.state != replication.Up:
		return request, errNoMasterLink
	}
	request.Urgent = !request.Delimited // Redis would write such a replica a file, at once
	return request, nil
}

// coalesceWrites turns Nagle's algorithm on for the socket under conn.
func coalesceWrites(conn net.Conn) {
	switch conn := conn.(type) {
	case *net.TCPConn:
		_ = conn.SetNoDelay(false) // fails only on a closed socket
	case interface{ NetConn() net.Conn }:
		coalesceWrites(conn.NetConn())
	}
}

func (n *node) replicaLimits() replication.Limits {
	set := n.Settings()
	buffer := set.OutputLimits.Replica
	limits := replication.Limits{
		Timeout: set.ReplTimeout, Dir: set.Dir, Quota: set.ReplDisklessSyncMaxReplicas,
		Memory: cmp.Or(buffer.Soft, buffer.Hard, defaultReplicaMemory),
	}
	if set.ReplDisklessSync {
		limits.Delay = set.ReplDisklessSyncDelay
	}
	return limits
}

func (n *node) snapshotForSync() func(context.Context, io.Writer) error {
	// Only a master can: the stream of a held node goes on as another wrote it.
	if n.isMaster() {
		n.engine.Reselect()
	}
	source := n.keeper.Source()
	return func(ctx context.Context, w io.Writer) error { return rdb.Write(ctx, w, source) }
}
