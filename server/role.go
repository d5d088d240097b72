package server

import (
	"errors"
	"net"
	"strconv"
	"strings"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/replication"
	"github.com/picket-ha/picket/server/internal/engine"
)

const errUnblocked = resp.Error("UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)")

var errNewHistory = errors.New("this node's history has changed")

// mode says who decides the node's role. See control.Node.
type mode uint8

const (
	plain mode = iota
	held
	following
	leading
)

// role is what the node is to other nodes.
type role struct {
	mode mode
	// upstream is nil on a master, and on a node that is held.
	upstream *upstream
	// admit judges the members that ask to sync. Nil refuses them.
	admit control.Admit
	// readable means that a member has had its link up since it last stood still.
	readable bool
	// broken is why the data may not be what the stream describes.
	broken error
}

// isMaster reports whether the node writes its own stream, or would with a lease.
func (r *role) isMaster() bool { return r.mode == leading || r.mode == plain && r.upstream == nil }

func (n *node) replicationCommands() []engine.Command {
	return []engine.Command{
		{Name: "replicaof", Arity: 3, Flags: admin | command.Stale, Run: n.replicaOf},
		{Name: "slaveof", Arity: 3, Flags: admin | command.Stale, Run: n.replicaOf},
		{Name: "role", Arity: 1, Flags: command.NoScript | anyState | command.Fast, ACL: command.CatAdmin | command.CatDangerous, Run: n.tellRole},
		{Name: "replconf", Arity: -1, Flags: admin | anyState | command.AllowBusy, Run: n.replconf},
		{Name: "sync", Arity: 1, Flags: admin | command.NoMulti, Run: n.sync},
		{Name: "psync", Arity: -3, Flags: admin | command.NoMulti, Run: n.psync},
		{Name: "wait", Arity: 3, Flags: command.NoScript, ACL: command.CatConnection, Run: n.wait},
		{Name: "failover", Arity: -1, Flags: admin | command.Stale, Run: n.failoverCommand},
	}
}

// obeySettings makes a plain node what replicaof says.
func (n *node) obeySettings() {
	if to := n.Settings().ReplicaOf; to.Host != "" {
		n.becomeReplica(to, manner{})
	} else {
		n.becomeMaster()
	}
}

// becomeMaster goes on under a new id, so that what it writes is never taken
// for what another node wrote at the same offsets.
func (n *node) becomeMaster() {
	n.stopFollowing()
	n.stream.Branch(replication.NewID())
	n.master.DropAll(errNewHistory) // they come back by partial sync, and learn the id
	n.engine.Reselect()
	n.recordRole(settings.Address{}, logging.Master)
}

// becomeReplica returns at once.
func (n *node) becomeReplica(to settings.Address, how manner) {
	n.stopFollowing()
	for _, client := range n.service.Clients() {
		if n.engine.Unblock(client, errUnblocked) {
			client.Quit()
		}
	}
	n.upstream = n.follow(to, how)
	n.recordRole(to, logging.Replica)
}

func (n *node) stopFollowing() {
	if n.upstream != nil {
		n.upstream.stop()
		n.upstream = nil
		n.replica.Store(nil)
	}
}

func (n *node) recordRole(master settings.Address, letter logging.Role) {
	next := *n.Settings()
	next.ReplicaOf = master
	n.engine.Configure(&next)
	logging.SetRole(n.log, letter)
	n.engine.Reconsider()
	n.publish()
}

// closeClients ends the connections of applications, after the replies that
// they are owed. They then ask a sentinel for the master.
func (n *node) closeClients() {
	for _, client := range n.service.Clients() {
		if client.Kind == frontend.Normal {
			client.Quit()
		}
	}
}

// takeCharge lets a command change the role, unless a group decides that.
func (n *node) takeCharge(c *engine.Call) error {
	if hooks := n.hooks.Load(); hooks != nil {
		if err := hooks.Reconfigure(); err != nil {
			return err
		}
	} else if n.mode != plain {
		return errors.New("this node is waiting for its group")
	}
	c.SealUnit()
	n.release()
	return nil
}

func (n *node) replicaOf(c *engine.Call) error {
	to, err := parseMaster(c.Args[1], c.Args[2])
	switch {
	case n.shard != nil:
		return errors.New("REPLICAOF not allowed in cluster mode.")
	case err != nil:
		return err
	case n.failover != nil:
		return errors.New("REPLICAOF not allowed while failing over.")
	case to.Host == "" && n.broken != nil:
		return errors.New("this replica cannot be promoted until it has synced in full: " + n.broken.Error())
	}
	if err := n.takeCharge(c); err != nil {
		return err
	}
	switch current := n.upstream; {
	case to.Host == "" && current == nil:
	case to.Host == "":
		n.becomeMaster()
		n.log.Info("MASTER MODE enabled", "by", c.Client.RemoteAddr())
	case current != nil && current.state != replication.Broken && current.to.Port == to.Port && strings.EqualFold(current.to.Host, to.Host):
		c.Out.Status("OK Already connected to specified master")
		return nil
	default:
		n.becomeReplica(to, manner{})
		n.log.Info("REPLICAOF "+joinAddress(to)+" enabled", "by", c.Client.RemoteAddr())
	}
	c.Out.OK()
	return nil
}

// parseMaster returns the zero Address for NO ONE.
func parseMaster(host, port []byte) (settings.Address, error) {
	const longestHost = 255
	if resp.Is(host, "no") && resp.Is(port, "one") {
		return settings.Address{}, nil
	}
	number, ok := resp.ParseInt(port)
	if !ok || number < 0 || number > 65535 {
		return settings.Address{}, errors.New("Invalid master port")
	}
	if len(host) == 0 || len(host) > longestHost {
		return settings.Address{}, errors.New("Invalid master host")
	}
	return settings.Address{Host: string(host), Port: int(number)}, nil
}

func joinAddress(a settings.Address) string { return net.JoinHostPort(a.Host, strconv.Itoa(a.Port)) }

// splitAddress undoes joinAddress. What does not parse is an address that no dial will reach.
func splitAddress(addr string) settings.Address {
	host, port, err := net.SplitHostPort(addr)
	if err != nil {
		return settings.Address{Host: addr}
	}
	number, _ := strconv.Atoi(port)
	return settings.Address{Host: host, Port: number}
}
