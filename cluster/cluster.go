// Package cluster makes a data node one node of a cluster, which shares 16,384
// hash slots among its masters and speaks Redis Cluster to clients.
// docs/cluster.md is the manual.
//
// Every decision is made by package machine. This one gives it a clock, a disk
// and a bus, and answers the CLUSTER commands. A promise is on disk before any
// other node hears of it.
//
// The caller passes Control to the node that it starts, and closes the node first.
package cluster

import (
	"context"
	crand "crypto/rand"
	"crypto/tls"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/cluster/internal/bus"
	"github.com/picket-ha/picket/cluster/internal/machine"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/tlsconf"
)

// Options describe a node.
type Options struct {
	Settings *settings.Node
	Disk     durable.Disk
	Log      *slog.Logger
}

// Cluster is this process's membership of a cluster.
type Cluster struct {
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

// Open reads the node's cluster-config-file and opens its bus port. The cluster
// runs from when a node attaches to it.
func Open(opts Options) (_ *Cluster, err error) {
	set := opts.Settings
	c := &Cluster{log: opts.Log, started: time.Now(), wake: make(chan struct{}, 1), dirty: make(chan struct{}, 1)}
	c.settings.Store(set)
	if c.busPort, err = bus.Port(set); err != nil {
		return nil, err
	}
	if c.tls, err = tlsconf.New(busTLS(set), c.log); err != nil {
		return nil, err
	}
	file, saved, err := openNodesFile(opts.Disk, set.Path(set.Cluster.ConfigFile))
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

// Close leaves the bus and saves what the node knows. To the others it looks like a crash.
func (c *Cluster) Close() error {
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

// Control returns the cluster as its data node sees it.
func (c *Cluster) Control() control.Cluster { return controlled{c} }

// controlled implements control.Cluster, whose comments are the contract.
type controlled struct{ *Cluster }

func (c controlled) Attach(shard control.Shard) error {
	c.shard = shard
	if err := c.step(nil); err != nil {
		return err
	}
	c.log.Info("Cluster node " + string(c.view().Self.ID) + " has started")
	c.workers.Go(c.keepTime)
	c.workers.Go(c.keepFile)
	return nil
}

func (c controlled) Assignment() *control.Assignment { return c.assignment.Load() }
func (c controlled) Lease() time.Time                { return c.started.Add(time.Duration(c.lease.Load())) }
func (c controlled) Changed()                        { signal(c.wake) }
func (c controlled) ClientTLS() *tls.Config          { return c.tls.Client() }

func (c controlled) Publish(p control.Publication) {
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
