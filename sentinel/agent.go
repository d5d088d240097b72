// Package sentinel is Picket's agent: a replacement for redis-sentinel that
// reads the same file, gives the same replies and events, and votes in one
// quorum with it. It watches Redis, Valkey or Picket nodes.
//
// An agent gives one vote an epoch, and has it on disk before a peer hears of
// it. It promotes a replica only with the votes of a majority of the agents
// that it knows, or on an operator's word. No resolver, script or save delays
// its noticing a failure. Several agents can run in one process, each with a
// port and a file of its own; the caller owes each a Close.
package sentinel

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	mathrand "math/rand/v2"
	"net"
	"sync"
	"syscall"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/gossip"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/tracking"
	"github.com/picket-ha/picket/sentinel/internal/config"
	"github.com/picket-ha/picket/sentinel/internal/link"
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/script"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// agent implements control.RunningAgent.
type agent struct {
	log      *slog.Logger
	resolver *net.Resolver
	join     []string
	started  time.Time
	runID    string

	commands *command.Table[*frontend.Request]
	links    *link.Pool
	scripts  *script.Runner
	gossip   *gossip.Node
	store    config.Store
	streams  streams

	// One-slot signals to the goroutines that save and that gossip.
	unsaved, news chan struct{}
	ctx           context.Context
	cancel        context.CancelFunc
	tasks         sync.WaitGroup
	closing       sync.Once
	closeErr      error

	// The port's lock guards the fields below it too.
	port      *frontend.Service
	machine   *machine.Machine
	zero      time.Time // of the machine's clock, which stands until the agent runs
	timer     *time.Timer
	timerAt   time.Duration
	waiters   []saveWaiter
	pause     pause
	operators map[string]control.Operator // of the steered names
	// revise corrects the overview of ownName, which is this process's group.
	ownName string
	revise  func(*overview.Group)
	// firstUsers are the "user" lines at the start.
	firstUsers   [][]string
	usersChanged bool
	running      bool
	err          error
}

func start(c *loaded, log *slog.Logger, join []string, resolver *net.Resolver) (*agent, error) {
	a := &agent{
		log: log, resolver: resolver, join: join, started: time.Now(), runID: newID(), store: c.store,
		unsaved: make(chan struct{}, 1), news: make(chan struct{}, 1), operators: map[string]control.Operator{},
	}
	a.ctx, a.cancel = context.WithCancel(context.Background())
	if err := a.open(c); err != nil {
		a.cancel()
		return nil, err
	}
	if err := a.begin(c); err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

// open builds the parts, none of which has anything to do yet.
func (a *agent) open(c *loaded) (err error) {
	state := c.agent
	state.ID = cmp.Or(state.ID, newID())
	// An agent has no keys to track, but rueidis gives up on a port that refuses to.
	a.commands = command.NewTable(sharedCommands(), tracking.New().Commands(), a.pauseCommands(), a.commandRows())
	a.port, err = frontend.New(frontend.Options{
		Settings: c.settings, Log: a.log, Commands: &a.commands.Index, NewSession: frontend.Stateless(a.execute),
		Identity: func() (mode, role string) { return "sentinel", "" },
	})
	if err != nil {
		return err
	}
	a.firstUsers, _ = a.port.UserLines() // an error shows at the first save
	a.machine = machine.New(machine.Options{
		State: state, Port: peerPort(c.settings), Password: c.settings.RequirePass, Origin: a.started, Seed: mathrand.Uint64(),
	})
	if err := a.openGossip(state); err != nil {
		a.port.Close()
		return err
	}
	a.links = link.NewPool(a.dial, a.act)
	a.scripts = script.Start(c.settings.Dir, func(n machine.Notice) { a.act(func(*machine.Machine) { a.notify(n) }) })
	a.timer = time.AfterFunc(time.Hour, func() { a.act(func(*machine.Machine) {}) })
	return nil
}

// begin listens before it saves, so that an agent started by mistake beside a
// Redis Sentinel on the same file and port leaves the file alone.
func (a *agent) begin(c *loaded) error {
	for _, warning := range c.warnings {
		a.log.Warn(warning)
	}
	c.settings.LogIgnored(a.log)
	state, _ := a.machine.State()
	if err := a.port.Listen(); err != nil {
		return err
	}
	if err := a.store.Begin(state); err != nil {
		return fmt.Errorf("cannot save the agent's state, without which it cannot vote: %w", err)
	}
	if a.store.Separate != "" {
		a.log.Info(fmt.Sprintf("Keeping state in %s, because %s", a.store.StatePath, a.store.Separate))
	}
	a.log.Warn("Sentinel ID is " + state.ID)
	a.tasks.Go(a.keepSaving)
	a.tasks.Go(a.keepIntroducing)

	a.port.Lock()
	defer a.port.Unlock()
	a.running, a.zero = true, time.Now()
	a.carryOut()
	return nil
}

// Ready is closed from the start: an agent has nothing to load.
func (a *agent) Ready() <-chan struct{} {
	ready := make(chan struct{})
	close(ready)
	return ready
}

func (a *agent) Done() <-chan struct{} { return a.ctx.Done() }

// Stop leaves all to Close, which saves.
func (a *agent) Stop(syscall.Signal) error { return nil }

func (a *agent) Close() error {
	a.closing.Do(func() {
		a.port.Lock()
		a.stop(nil)
		a.port.Unlock()
		a.port.Close()
		a.gossip.Close()
		a.links.Close()
		a.scripts.Close()
		a.tasks.Wait()
	})
	return cmp.Or(a.closeErr, a.err)
}

// stop makes the agent do nothing more. The caller holds the lock.
func (a *agent) stop(cause error) {
	if a.ctx.Err() == nil {
		a.running, a.err = false, cause
		a.timer.Stop()
		a.pause.lift()
		a.cancel()
	}
}

func newID() string {
	var id [wire.IDLength / 2]byte
	_, _ = rand.Read(id[:]) // it never fails
	return hex.EncodeToString(id[:])
}
