package group

import (
	"slices"
	"time"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/group/protocol"
)

const (
	// keptFailovers is how many switches Status remembers.
	keptFailovers = 20

	warnOfTwo = "A group of two survives no failure: it stops serving if either member does. Run three"
)

// input is an event on its way to the machine.
type input struct {
	event protocol.Event
	// taken, if set, is closed once the view reflects the event.
	taken chan struct{}
}

// loop owns the machine. It never waits for the disk, the network or the keyspace
// lock, so a heartbeat is as punctual as the scheduler.
type loop struct {
	*Group
	machine *protocol.Machine
	timer   *time.Timer

	queue  []protocol.Order
	orders chan protocol.Order
	states chan protocol.State

	steered *control.View
	// pairSince is when the roster came to have two members, until that is reported.
	pairSince time.Time
	pair      bool
}

func newLoop(g *Group, machine *protocol.Machine) *loop {
	return &loop{
		Group: g, machine: machine, timer: time.NewTimer(protocol.Never),
		orders: make(chan protocol.Order), states: make(chan protocol.State, 1),
	}
}

func (l *loop) run() {
	defer l.timer.Stop()
	for {
		var orders chan<- protocol.Order
		var next protocol.Order
		if len(l.queue) > 0 {
			orders, next = l.orders, l.queue[0]
		}
		select {
		case orders <- next:
			l.queue = l.queue[1:]
		case in := <-l.events:
			l.step(in.event)
			if in.taken != nil {
				close(in.taken)
			}
		case <-l.wake:
			l.step(nil)
		case <-l.timer.C:
			l.step(nil)
		case <-l.ctx.Done():
			return
		}
	}
}

func (l *loop) step(event protocol.Event) {
	node := l.opts.Node.Status()
	effects := l.machine.Step(time.Since(l.started), &node, event)

	var lease time.Time
	if effects.Lease > 0 {
		lease = l.started.Add(effects.Lease)
	}
	l.opts.Node.ServeUntil(lease)
	l.opts.Node.Vouch(effects.Vouch)
	if effects.Save != nil {
		l.states <- *effects.Save
	}
	for _, e := range effects.Send {
		l.transport.send(e.To, e.Message)
	}
	l.queue = append(l.queue, effects.Orders...)
	l.timer.Reset(effects.Wake - time.Since(l.started))

	view := l.machine.View()
	l.publish(view, lease, &effects)
	l.steer(&view)
	l.watchForPair(&view)
	for _, n := range effects.Notices {
		l.opts.Log.Log(l.ctx, n.Level, n.Text)
	}
}

func (l *loop) publish(view protocol.View, lease time.Time, effects *protocol.Effects) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.view, l.lease = view, lease
	close(l.changed)
	l.changed = make(chan struct{})
	if s := effects.Switched; s != nil {
		l.switches = append(l.switches[max(len(l.switches)+1-keptFailovers, 0):], Failover{time.Now().Add(-effects.SwitchedAgo), *s})
	}
	l.record(effects)
	for _, reply := range effects.Replies {
		if waiting := l.replies[reply.Ticket]; waiting != nil {
			delete(l.replies, reply.Ticket)
			waiting <- reply
		}
	}
}

// steer tells the agent of any change. A blank node's agent is left to act as
// Redis Sentinel does.
func (l *loop) steer(view *protocol.View) {
	if view.Marker == nil && l.steered == nil {
		return
	}
	next := control.View{Master: view.Master.Node, Epoch: uint64(view.MasterEpoch), Down: view.Down}
	for _, member := range view.Members {
		next.Members = append(next.Members, control.Member{Node: member.Node, Agent: member.Agent, Down: member.Down})
	}
	if last := l.steered; last != nil && last.Master == next.Master && last.Epoch == next.Epoch &&
		last.Down == next.Down && slices.Equal(last.Members, next.Members) {
		return
	}
	l.steered = &next
	l.opts.Agent.Steer(l.name, next, operator{l.Group})
}

// watchForPair warns of a roster of two, unless it only passes through that size
// while a member is replaced.
func (l *loop) watchForPair(view *protocol.View) {
	if pair := len(view.Members) == 2; pair != l.pair {
		l.pair, l.pairSince = pair, time.Now()
	}
	if l.pair && !l.pairSince.IsZero() && time.Since(l.pairSince) > time.Second {
		l.pairSince = time.Time{}
		l.opts.Log.Warn(warnOfTwo)
	}
}

func (l *loop) carryOutOrders() {
	executor := protocol.Executor{Node: l.opts.Node, Wake: l.poke}
	for {
		select {
		case order := <-l.orders:
			l.post(input{event: executor.Run(order)})
		case <-l.ctx.Done():
			return
		}
	}
}

func (l *loop) saveStates() {
	for {
		select {
		case state := <-l.states:
			l.post(input{event: protocol.Saved{Err: l.file.save(l.name, state)}})
		case <-l.ctx.Done():
			return
		}
	}
}

// stop runs once the goroutines have ended.
func (l *loop) stop() error {
	l.opts.Node.ServeUntil(time.Time{})
	node := l.opts.Node.Status()
	return l.file.save(l.name, l.machine.Stop(&node))
}
