package protocol_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/group/protocol"
)

// host is a machine with a disk, on which one process runs after another.
type host struct {
	*group
	index    int
	address  string // of its agent; that of its node has another port
	rate     float64
	priority int
	disk     disk
	running  *process // nil while it is down

	stalledUntil, wedgedUntil, failingUntil, rewritingUntil time.Duration
}

type disk struct {
	data
	state protocol.State
}

func (h *host) String() string { return fmt.Sprintf("host %d", h.index) }
func (h *host) agent() string  { return h.address + ":26379" }
func (h *host) port() string   { return h.address + ":6379" }

func (h *host) move() {
	h.addresses++
	h.address = fmt.Sprintf("127.0.0.%d", h.addresses)
}

// process is the shell around one machine: what package group is in production.
type process struct {
	*host
	node     *node
	machine  *protocol.Machine
	executor protocol.Executor
	began    time.Duration

	wake       time.Duration
	poked      bool
	orders     []protocol.Order
	deferred   []func() // by a stall
	callers    []*link
	backlogged *entry // arrived during a full sync
}

func (h *host) start() {
	if h.running != nil {
		return
	}
	h.Logf("%v starts at %s with offset %d", h, h.address, h.disk.head.offset)
	p := &process{host: h, began: h.Now, wake: protocol.Never}
	p.node = &node{process: p, data: data{head: nothing}, loading: true}
	p.executor = protocol.Executor{Node: p.node, Wake: p.poke}
	state := h.disk.state
	if k, err := protocol.DecodeMarker(h.disk.head.marker); err == nil && h.without == forgettingRule {
		state.Stopped = election.Position{Epoch: k.Epoch, Offset: h.disk.head.offset}
	}
	p.machine = protocol.New(state, h.settings(), rand.New(rand.NewPCG(h.Rand.Uint64(), 0)))
	h.running, h.stalledUntil, h.wedgedUntil, h.rewritingUntil = p, 0, 0, 0
	p.step(nil)
	p.after(h.Upto(h.syncTime), func() {
		p.node.data, p.node.oldest, p.node.loading = h.disk.data, h.disk.head.offset, false
		p.step(nil)
	})
}

func (h *host) settings() protocol.Settings {
	s := protocol.Settings{Node: h.port(), Agent: h.agent(), Size: h.size, DownAfter: h.downAfter, Home: h.port()}
	for _, other := range h.hosts {
		s.Seeds = append(s.Seeds, other.agent())
	}
	return s
}

func (h *host) crash() {
	p := h.running
	if p == nil {
		return
	}
	h.Logf("%v ends", h)
	h.running, p.node.mode = nil, held
	for _, l := range p.callers {
		l.ack = nil
		l.toReplica(l.replica.redial)
	}
}

// stop is a clean shutdown with a save.
func (h *host) stop() {
	if p := h.running; p != nil && !p.node.loading {
		status := p.node.Status()
		h.disk = disk{p.node.data, p.machine.Stop(&status)}
	}
	h.crash()
}

func (p *process) clock() time.Duration { return time.Duration(float64(p.Now-p.began) * p.rate) }

// after is for whatever happens inside the process: not once it has ended, and
// not while it is stalled.
func (p *process) after(delay time.Duration, happen func()) {
	p.After(delay, func() {
		p.deferred = append(p.deferred, happen)
		if len(p.deferred) == 1 {
			p.resume()
		}
	})
}

func (p *process) resume() {
	for p.running == p && len(p.deferred) > 0 {
		if p.Now < p.stalledUntil {
			p.After(p.stalledUntil-p.Now, p.resume)
			return
		}
		happen := p.deferred[0]
		happen()
		p.deferred = p.deferred[1:]
	}
}

func (p *process) poke() {
	if !p.poked {
		p.poked = true
		p.after(0, func() {
			p.poked = false
			p.step(nil)
		})
	}
}

func (p *process) step(event protocol.Event) {
	status := p.node.Status()
	effects := p.machine.Step(p.clock(), &status, event)
	p.node.lease = effects.Lease
	for _, notice := range effects.Notices {
		p.Logf("%v: %s", p, notice.Text)
	}
	if effects.Switched != nil {
		p.noteSwitch(effects.Switched)
	}
	if effects.Save != nil {
		p.save(*effects.Save)
	}
	for _, order := range effects.Orders {
		if p.orders = append(p.orders, order); len(p.orders) == 1 {
			p.carryOut()
		}
	}
	if wake := effects.Wake; wake < p.wake {
		p.wake = wake
		p.after(time.Duration(float64(wake-p.clock())/p.rate)+time.Microsecond, func() {
			if p.wake == wake {
				p.wake = protocol.Never
				p.step(nil)
			}
		})
	}
	for _, envelope := range effects.Send {
		p.send(envelope)
	}
}

// carryOut runs the orders in turn. Each waits for the keyspace lock.
func (p *process) carryOut() {
	p.after(max(p.Upto(time.Millisecond), p.wedgedUntil-p.Now), func() {
		done := p.executor.Run(p.orders[0])
		p.after(p.Upto(time.Millisecond/10), func() {
			if p.orders = p.orders[1:]; len(p.orders) > 0 {
				p.carryOut()
			}
			p.step(done)
		})
	})
}

func (p *process) save(state protocol.State) {
	p.after(p.Upto(p.diskDelay), func() {
		var err error
		if p.Now < p.failingUntil {
			err = errors.New("the disk is failing")
		}
		// A save that fails may have reached the disk all the same.
		if err == nil || p.Chance(0.5) {
			p.disk.state = state
		}
		p.after(p.Upto(p.diskDelay/4), func() { p.step(protocol.Saved{Err: err}) })
	})
}

func (p *process) send(envelope protocol.Envelope) {
	msg := p.intercept(p, envelope.Message)
	to := p.hostAt(envelope.To)
	if p.Trace != nil && msg.Beat == nil && msg.Answer == nil {
		brief := *msg
		brief.Marker, brief.From = nil, protocol.Peer{}
		text, _ := json.Marshal(brief)
		p.Logf("  %v to %v: %s", p, to, text)
	}
	if to == nil || to.running == nil || p.running != p {
		return
	}
	p.net.Send(p.index, to.index, func() {
		if receiver := to.running; receiver != nil && to.agent() == envelope.To {
			receiver.after(0, func() { receiver.step(msg) })
		}
	})
}
