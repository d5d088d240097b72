// Package server is Picket's data node: what redis-server is to Redis.
//
// It puts the parts together and owns the node's role. The engine runs
// commands, package replication carries their effects between nodes, and the
// keeper holds them on disk. One lock, the engine's, orders all three.
//
// Start runs a node inside another program, where it behaves as Redis does.
// Several can share a process, each with a port and a directory of its own.
package server

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/tracking"
	"github.com/picket-ha/picket/replication"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/memory"
	"github.com/picket-ha/picket/server/internal/observe"
	"github.com/picket-ha/picket/server/internal/persist"
	"github.com/picket-ha/picket/server/internal/scriptcmd"
)

// quickLoad is how long the port stays closed for the files to load, so that
// the clients of a small node never see -LOADING.
const quickLoad = 100 * time.Millisecond

// node implements control.RunningNode.
type node struct {
	log     *slog.Logger
	runID   string
	started time.Time

	engine   *engine.Engine
	service  *frontend.Service
	stream   *replication.Stream
	master   *replication.Master
	keeper   *persist.Keeper
	scripts  *scriptcmd.Scripts
	tracker  *tracking.Tracker
	memory   *memory.Meter
	observer *observe.Observer
	shard    *shard // nil outside a cluster

	ctx   context.Context // ends when the node stops
	stop  context.CancelCauseFunc
	ready chan struct{}
	tasks sync.WaitGroup

	// These need no lock.
	hooks     atomic.Pointer[control.Hooks]
	published atomic.Pointer[control.Status]
	replica   atomic.Pointer[replication.Replica]
	empty     atomic.Bool
	lease     atomic.Int64 // its end, from started
	safety    safety
	acks      ackSignal
	growth    growth
	readings  readings

	// The rest is guarded by the engine's lock.
	role
	loading      bool
	loadedMarker []byte // the last one in the files, while they load
	appendedDB   int    // selected at the end of the stream
	peers        map[*frontend.Client]*peer
	waits        map[*frontend.Client]wanted
	failover     *failover
	shutdown     *shutdown
}

// Wire is Start for a group, a cluster and the picket command. Other programs
// cannot name its argument.
func Wire(parts control.NodeParts) (control.RunningNode, error) {
	n, err := newNode(parts)
	if err != nil {
		return nil, err
	}
	if n.shard != nil {
		if err := n.joinCluster(); err != nil {
			return nil, cmp.Or(n.Close(), err)
		}
	}
	n.tasks.Go(n.load)
	select {
	case <-n.ready:
	case <-n.ctx.Done():
		return nil, n.Close()
	case <-time.After(quickLoad):
	}
	if err := n.service.Listen(); err != nil {
		return nil, cmp.Or(n.Close(), err)
	}
	n.tasks.Go(n.housekeep)
	return n, nil
}

func newNode(parts control.NodeParts) (*node, error) {
	set, err := clusterSettings(parts)
	if err != nil {
		return nil, err
	}
	n := &node{
		log: parts.Log, runID: replication.NewID(), started: time.Now(),
		stream: replication.NewStream(set.ReplBacklogSize), scripts: scriptcmd.New(parts.Log), tracker: tracking.New(),
		ready: make(chan struct{}), acks: ackSignal{arrived: make(chan struct{}, 1)},
		loading: true, peers: map[*frontend.Client]*peer{}, waits: map[*frontend.Client]wanted{},
	}
	if parts.Held {
		n.mode = held
	}
	if set.Cluster.Enabled {
		n.shard = &shard{n: n, cluster: parts.Cluster, reassigned: make(chan struct{}, 1)}
	}
	set.LogIgnored(n.log)
	n.engine = engine.New(set, n.log, host{n})
	n.observer = observe.New(n.engine)
	n.memory = memory.New(n.engine, n.buffers)
	n.installHooks()
	if n.service, err = n.engine.Open(n.commands()...); err != nil {
		return nil, err
	}
	n.service.OnReset(n.forgetPeer)
	n.service.OnReset(n.observer.Forget)
	n.service.OnReset(n.scripts.Forget)
	n.master = replication.NewMaster(replication.MasterOptions{
		Stream: n.stream, Log: n.log, Limits: n.replicaLimits, Lock: n.engine, Snapshot: n.snapshotForSync, Acknowledged: n.acks.raise,
	})
	n.safety.commit.Store(noLimit)
	if n.keeper, err = persist.Open(persist.Options{Node: storage{n.engine, n}, Settings: set, Log: n.log, Logged: n.logged}); err != nil {
		return nil, err
	}
	n.ctx, n.stop = context.WithCancelCause(context.Background())
	n.publish()
	return n, nil
}

// load reads the node's files and takes up the role that its settings give it.
func (n *node) load() {
	if err := n.keeper.Load(n.ctx); err != nil {
		n.stop(err)
		return
	}
	n.engine.Lock()
	defer n.engine.Unlock()
	if n.stopped() {
		return
	}
	if n.loading = false; n.mode == plain {
		n.obeySettings()
	}
	n.publish()
	n.log.Info("Ready to accept connections")
	close(n.ready)
}

func (n *node) Ready() <-chan struct{} { return n.ready }

func (n *node) Done() <-chan struct{} { return n.ctx.Done() }

func (n *node) stopped() bool { return n.ctx.Err() != nil }

// Close does not save.
func (n *node) Close() error {
	n.engine.Halt()
	n.stop(nil)
	n.service.Close()
	n.master.Close()
	n.tasks.Wait()
	n.keeper.Close()
	if cause := context.Cause(n.ctx); !errors.Is(cause, context.Canceled) {
		return cause
	}
	return nil
}

// Settings returns the settings in effect, which the caller must not modify.
func (n *node) Settings() *settings.Node { return n.engine.Settings() }
