package server

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"time"

	"github.com/picket-ha/picket/internal/aof"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/socket"
	"github.com/picket-ha/picket/replication"
	"github.com/picket-ha/picket/server/internal/engine"
)

// memberDialTimeout is short because a lost SYN is not sent again for a second,
// and a member must be back on its master sooner than that.
const memberDialTimeout = 500 * time.Millisecond

// upstream is a replica's tie to one master. It is the replication.Target.
type upstream struct {
	*node
	manner
	to   settings.Address
	link *replication.Replica
	stop context.CancelFunc

	state     replication.LinkState
	downSince time.Time // zero until the link has been up
	failure   error     // the last one since the link was up
}

// manner is how to follow a master. Its zero value is that of REPLICAOF.
type manner struct {
	// A member of a group has credentials, and a host by which the group knows it.
	credentials, ownHost string
	tailOnly, promotes   bool
}

func (n *node) follow(to settings.Address, how manner) *upstream {
	ctx, stop := context.WithCancel(n.ctx)
	u := &upstream{node: n, manner: how, to: to, stop: stop}
	u.link = replication.NewReplica(replication.ReplicaOptions{
		Stream: n.stream, Target: u, Log: n.log.With("master", joinAddress(to)), Dial: u.dial, Greeting: u.greeting,
		Credentials: how.credentials, TailOnly: how.tailOnly, Failover: how.promotes,
	})
	n.replica.Store(u.link)
	n.log.Info("Connecting to MASTER " + joinAddress(to))
	n.tasks.Go(func() { u.link.Run(ctx) })
	return u
}

func (u *upstream) dial(ctx context.Context) (net.Conn, error) {
	set := u.Settings()
	dialer := &net.Dialer{Timeout: set.ReplTimeout}
	if u.credentials != "" {
		dialer.Timeout = memberDialTimeout
	}
	if source := net.ParseIP(set.BindSourceAddr); source != nil {
		dialer.LocalAddr = &net.TCPAddr{IP: source}
	}
	conn, err := dialer.DialContext(ctx, "tcp", joinAddress(u.to))
	if err != nil {
		return nil, err
	}
	if config := u.service.ClientTLS(); config != nil {
		return tls.Client(socket.Wrap(conn), config), nil
	}
	return socket.Wrap(conn), nil
}

func (u *upstream) greeting() replication.Greeting {
	set := u.Settings()
	return replication.Greeting{
		User: set.MasterUser, Password: set.MasterAuth, Host: cmp.Or(u.ownHost, set.ReplicaAnnounceIP), Port: announcedPort(set),
		Timeout: set.ReplTimeout, MaxCommand: 2 * set.ClientQueryBufferLimit,
	}
}

// announcedPort is the one on which other nodes reach this one.
func announcedPort(set *settings.Node) int {
	if set.TLS.Replication {
		return cmp.Or(set.ReplicaAnnouncePort, set.TLS.Port, set.Port)
	}
	return cmp.Or(set.ReplicaAnnouncePort, set.Port)
}

func (u *upstream) Lock()          { u.engine.Lock() }
func (u *upstream) Unlock()        { u.engine.Unlock() }
func (u *upstream) Durable() int64 { return u.kept() }

func (u *upstream) Load(ctx context.Context, snapshot *bufio.Reader) (func(id string, offset int64) error, error) {
	store, meta, err := u.keeper.Receive(ctx, snapshot, 0)
	if err != nil {
		return nil, err
	}
	return func(id string, offset int64) error {
		db := max(aof.PositionIn(meta.Aux).DB, 0)
		if db >= store.Databases() {
			return fmt.Errorf("the master has database %d selected, but the setting databases is %d", db, store.Databases())
		}
		if err := u.install(store, meta); err != nil {
			return err
		}
		u.broken = nil
		u.master.DropAll(errNewHistory)
		u.stream.Restart(id, offset, markerIn(meta))
		u.keeper.Synced()
		u.reposition(db, noLimit)
		u.publish()
		return nil
	}, nil
}

func (u *upstream) Continue(id string) {
	u.stream.Branch(id)
	u.master.DropAll(errNewHistory)
}

func (u *upstream) Attach(conn net.Conn) replication.Applier {
	return applier{u.engine.NewReplay(conn), u}
}

func (u *upstream) LinkChanged(state replication.LinkState, cause error) {
	if u.state == replication.Up {
		u.downSince = time.Now()
	}
	u.state = state
	if state == replication.Up || cause != nil {
		u.failure = cause
	}
	u.readable = u.readable || state == replication.Up
	u.publish()
	u.failoverLinkChanged(state, cause)
}

// applier runs the master's commands.
type applier struct {
	*engine.Replay
	from *upstream
}

func (a applier) Begin() bool {
	a.Replay.Begin()
	return !a.Closed()
}

// Paused is never true of a member: its whole group's writes would wait with it.
func (a applier) Paused() bool { return a.from.credentials == "" && a.from.engine.PausedByClient() }

func (a applier) End() int64 {
	end := a.from.engine.Seal()
	if a.from.tailOnly {
		a.from.publish()
	}
	return end
}

func (a applier) Fail(err error) {
	n := a.from.node
	n.engine.Seal()
	n.broken = fmt.Errorf("a write from the master could not be applied: %w", err)
	n.log.Error("Replication has stopped, and this node cannot be promoted until it has synced in full", "reason", n.broken)
	n.stream.Disown()
	n.master.DropAll(n.broken)
}
