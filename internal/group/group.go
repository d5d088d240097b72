// Package group joins one data node and one agent into a member of a group.
//
// Under write-ack quorum, commands on the group's master are linearizable and an
// acknowledged write survives the loss of any minority; docs/guarantees.md has
// the terms. Every decision is made by package protocol. This one gives it a
// clock, a disk and a network, and tells operators what it is doing.
//
// The caller starts the node held, and stops things in this order: Leave, the
// node, Close, the agent.
package group

import (
	"context"
	crand "crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/group/protocol"
	"github.com/picket-ha/picket/internal/overview"
)

// leaveTimeout bounds a hand-over before a shutdown.
const leaveTimeout = 5 * time.Second

// Options are what a member is made of.
type Options struct {
	Node  control.Node
	Agent control.Agent
	// Name is the monitored master that is this group. If it is empty, that is the
	// agent's only one, or the one whose address is the node's or its master's.
	Name      string
	StateFile string
	Disk      durable.Disk
	// Size is how many blank nodes it takes to form a group.
	Size int
	// Join lists sentinel addresses at which other members may be found.
	Join []string
	// Discover, if set, is polled for more of them.
	Discover func() []string
	Log      *slog.Logger
}

// Group is this process's membership of a group.
type Group struct {
	opts      Options
	name      string
	file      stateFile
	transport *transport
	started   time.Time

	ctx     context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup
	close   func() error

	events chan input
	wake   chan struct{}

	mu       sync.Mutex
	view     protocol.View
	changed  chan struct{} // closed and replaced with each view
	lease    time.Time
	switches []Failover
	history  overview.History
	servedAt time.Time // the last step at which a master was known to serve
	ticket   uint64
	replies  map[uint64]chan<- protocol.Reply
}

// Start makes the node and the agent a member. It returns before there is a
// master, or even a group.
func Start(opts Options) (_ *Group, err error) {
	if opts.Size < 1 || opts.Size > protocol.MaxRoster {
		return nil, fmt.Errorf("group-size must be between 1 and %d, not %d", protocol.MaxRoster, opts.Size)
	}
	g := &Group{
		opts: opts, file: stateFile{opts.Disk, opts.StateFile}, started: time.Now(),
		events: make(chan input), wake: make(chan struct{}, 1),
		changed: make(chan struct{}), replies: map[uint64]chan<- protocol.Reply{},
	}
	claim, err := durable.Lock(opts.StateFile)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			claim.Release()
		}
	}()
	saved, err := g.file.open()
	if err != nil {
		return nil, err
	}
	if g.name, err = chooseName(opts, saved.Name); err != nil {
		return nil, err
	}
	if opts.Size == 2 && saved.Marker == nil {
		opts.Log.Warn(warnOfTwo)
	}

	g.ctx, g.cancel = context.WithCancel(context.Background())
	g.transport = newTransport(opts.Agent, g.name, opts.Log, func(msg *protocol.Message) { g.post(input{event: msg}) })
	around := newSurroundings(g, saved.Marker)
	settings := around.look()
	l := newLoop(g, protocol.New(saved.State, settings, newRand()))
	l.step(nil)
	opts.Agent.Revise(g.name, g.revise)
	opts.Node.Attach(control.Hooks{Changed: g.poke, Reconfigure: g.mayReconfigure, Leave: g.Leave})

	g.transport.start(g.ctx, &g.workers)
	g.workers.Go(l.run)
	g.workers.Go(l.carryOutOrders)
	g.workers.Go(l.saveStates)
	g.workers.Go(func() { around.watch(settings) })
	g.close = sync.OnceValue(func() error {
		g.cancel()
		g.workers.Wait()
		defer claim.Release()
		return l.stop()
	})
	return g, nil
}

func newRand() *rand.Rand {
	var seed [32]byte
	_, _ = crand.Read(seed[:]) // it never fails
	return rand.New(rand.NewChaCha8(seed))
}

// Leave prepares for a shutdown. A master hands over if it has anyone to hand
// over to, and Leave returns once the new one serves or the attempt has failed.
func (g *Group) Leave(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, leaveTimeout)
	defer cancel()
	taken := make(chan struct{})
	if !g.post(input{protocol.Leave{}, taken}) {
		return
	}
	<-taken
	for {
		g.mu.Lock()
		switching, changed := g.view.Switching, g.changed
		g.mu.Unlock()
		if !switching {
			return
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return
		case <-g.ctx.Done():
			return
		}
	}
}

// Close ends the membership and records where the node stopped. If the node
// loads exactly that at its next start, it has forgotten nothing.
func (g *Group) Close() error { return g.close() }

// mayReconfigure lets REPLICAOF and FAILOVER act on a blank node only.
func (g *Group) mayReconfigure() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.view.Marker != nil {
		return errors.New("this node is a member of a group, which chooses its master; use SENTINEL FAILOVER")
	}
	return nil
}

// poke asks for a step without waiting for it.
func (g *Group) poke() {
	select {
	case g.wake <- struct{}{}:
	default:
	}
}

// post hands the machine an event, unless the group is closing.
func (g *Group) post(in input) bool {
	select {
	case g.events <- in:
		return true
	case <-g.ctx.Done():
		return false
	}
}
