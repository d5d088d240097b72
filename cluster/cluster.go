// Package cluster makes a data node one node of a cluster, which shares 16,384
// hash slots among its masters and speaks Redis Cluster to clients.
// docs/cluster.md is the manual.
//
// Every decision is made by package machine. This one gives it a clock, a disk
// and a bus, and answers the CLUSTER commands. A promise is on disk before any
// other node hears of it.
package cluster

import (
	"context"
	crand "crypto/rand"
	"crypto/tls"
	"errors"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/cluster/internal/bus"
	"github.com/picket-ha/picket/cluster/internal/machine"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/tlsconf"
	"github.com/picket-ha/picket/server"
)

// membership is one node's part in a cluster. It implements control.Cluster, whose
// comments are the contract.
type membership struct {
	log     *slog.Logger
	started time.Time
	busPort int
	file    *nodesFile
	tls     *tlsconf.Store
	bus     *bus.Bus
	shard   control.Shard

	ctx     context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup
	timer   *time.Timer
	wake    chan struct{}
	dirty   chan struct{}

	// These need no lock.
	settings   atomic.Pointer[settings.Node] // as of the last step
	assignment atomic.Pointer[control.Assignment]
	audience   atomic.Pointer[audience]
	lease      atomic.Int64 // its end, from started

	// mu may be taken under the node's keyspace lock, and never the other way round.
	mu      sync.Mutex
	machine *machine.Machine
	// unsaved is why a promise is not on disk. The node is silent meanwhile.
	unsaved error
}

// Wire is Start for the picket command. Other programs cannot name its argument.
func Wire(parts control.ClusterParts) (control.RunningCluster, error) {
	c, err := open(parts)
	if err != nil {
		return nil, err
	}
	node, err := server.Wire(control.NodeParts{Settings: parts.Settings, Log: parts.Log, Cluster: c})
	if err != nil {
		return nil, errors.Join(err, c.leave())
	}
	return running{node, c}, nil
}

type running struct {
	control.RunningNode
	member *membership
}

func (r running) ClusterOverview() *overview.Cluster { return r.member.overview() }
func (r running) CheckUp() error                     { return r.member.checkUp() }

// Close stops the node first, since it calls on its membership.
func (r running) Close() error { return errors.Join(r.RunningNode.Close(), r.member.leave()) }

// open reads the node's cluster-config-file and opens its bus port. The cluster
// runs from when a node attaches to it.
func open(parts control.ClusterParts) (_ *membership, err error) {
	set := parts.Settings
	c := &membership{log: parts.Log, started: time.Now(), wake: make(chan struct{}, 1), dirty: make(chan struct{}, 1)}
	c.settings.Store(set)
	if c.busPort, err = bus.Port(set); err != nil {
		return nil, err
	}
	if c.tls, err = tlsconf.New(busTLS(set), c.log); err != nil {
		return nil, err
	}
	file, saved, err := openNodesFile(parts.Disk, set.Path(set.Cluster.ConfigFile))
	if err != nil {
		return nil, err
	}
	c.bus, err = bus.Listen(c.busPort, bus.Options{
		Settings: c.settings.Load, TLS: c.tls, Log: c.log,
		OnEvent:       func(event machine.Event) { _ = c.step(event) }, // only commands are refused
		OnPublication: func(p control.Publication) { c.shard.Deliver(p) },
	})
	if err != nil {
		file.close()
		return nil, err
	}
	var seed [32]byte
	_, _ = crand.Read(seed[:]) // it never fails
	c.file, c.machine = file, machine.New(saved, rand.New(rand.NewChaCha8(seed)))
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.timer = time.NewTimer(machine.Never)
	return c, nil
}

// busTLS returns settings under which both sides of the bus are loaded and each
// demands a certificate of the other, or under which none is.
func busTLS(set *settings.Node) *settings.Common {
	common := set.Common
	common.TLS.Port, common.TLS.Replication, common.TLS.AuthClients = 0, set.Cluster.TLS, settings.ClientAuthRequired
	return &common
}

// leave closes the bus and saves what the node knows. To the others it looks like a crash.
func (c *membership) leave() error {
	c.mu.Lock()
	c.cancel()
	c.mu.Unlock()
	c.workers.Wait()
	c.bus.Close()
	defer c.file.close()
	if c.assignment.Load() == nil {
		return nil
	}
	return c.save()
}

func (c *membership) Attach(shard control.Shard) error {
	c.shard = shard
	if err := c.step(nil); err != nil {
		return err
	}
	c.log.Info("Cluster node " + string(c.view().Self.ID) + " has started")
	c.workers.Go(c.keepTime)
	c.workers.Go(c.keepFile)
	return nil
}

func (c *membership) Assignment() *control.Assignment { return c.assignment.Load() }
func (c *membership) Lease() time.Time                { return c.started.Add(time.Duration(c.lease.Load())) }
func (c *membership) Changed()                        { signal(c.wake) }
func (c *membership) ClientTLS() *tls.Config          { return c.tls.Client() }

func (c *membership) Publish(p control.Publication) {
	if to := c.audience.Load(); p.Sharded {
		c.bus.Publish(p, to.shard)
	} else {
		c.bus.Publish(p, to.all)
	}
}

// signal fills a channel of one slot, if it is empty.
func signal(ch chan<- struct{}) {
	select {
	case ch <- struct{}{}:
	default:
	}
}
