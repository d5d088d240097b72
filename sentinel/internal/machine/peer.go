package machine

import (
	"slices"
	"strings"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// peer is another agent. All the masters that it watches share its one link.
type peer struct {
	instance
	id string
	// announcedAt is when a hello last gave addr as its address.
	announcedAt time.Duration
	watches     int
}

// voter is a peer as it concerns one master.
type voter struct {
	*peer
	hello, ask chore
	heardAt    time.Duration
	downSince  time.Duration // s_down, or never
	// saidDownAt is when it last answered that the master is down, or never if
	// its last answer was no.
	saidDownAt time.Duration
	vote       election.Vote
	// answered is the last epoch in which it replied to a request for its vote.
	answered election.Epoch
	// probationEnds is when it is forgotten unless it says hello, or forever.
	probationEnds time.Duration
}

func (m *Machine) peerDialect() dialect {
	if m.globals.Password == "" {
		return dialect{password: m.password}
	}
	return dialect{user: m.globals.User, password: m.globals.Password}
}

// PeerGreeting returns the commands that open a connection to a peer.
func (m *Machine) PeerGreeting(purpose string) [][]string {
	return m.greeting(m.peerDialect(), purpose)
}

func (w *watch) addVoter(id string, addr wire.Address) *voter {
	m := w.m
	at := slices.IndexFunc(m.peers, func(p *peer) bool { return p.id == id })
	if at < 0 {
		p := &peer{id: id, announcedAt: m.now}
		p.init(m.now, addr, func(error) { m.touchAll() })
		at, m.peers = len(m.peers), append(m.peers, p)
	}
	v := &voter{peer: m.peers[at], heardAt: m.now, downSince: never, saidDownAt: never, probationEnds: forever}
	v.watches++
	w.voters = append(w.voters, v)
	return v
}

func (w *watch) dropVoters(match func(*voter) bool) {
	m := w.m
	for i := len(w.voters) - 1; i >= 0; i-- {
		v := w.voters[i]
		if !match(v) {
			continue
		}
		// A new slice, as this may run while the old one is being walked.
		w.voters = slices.Concat(w.voters[:i], w.voters[i+1:])
		m.changed()
		w.touch()
		if v.watches--; v.watches == 0 {
			m.peers = slices.DeleteFunc(m.peers, func(p *peer) bool { return p == v.peer })
			m.hangUp(&v.cmd)
		}
	}
}

func (w *watch) voter(id string) *voter {
	for _, v := range w.voters {
		if v.id == id {
			return v
		}
	}
	return nil
}

// meet records a hello from a peer. It returns nil if there is no room for it.
func (w *watch) meet(id string, addr wire.Address) *voter {
	m, v := w.m, w.voter(id)
	if v == nil {
		w.evict(id, addr)
		if len(w.voters) >= maxVoters {
			return nil
		}
		v = w.addVoter(id, addr)
		m.changed()
		w.report(logging.Notice, "+sentinel", w.peerLabel(v.peer))
		w.touch()
	}
	v.heardAt, v.probationEnds = m.now, forever
	switch {
	case m.same(v.addr, addr):
		v.announcedAt = m.now
	// A peer with several interfaces announces them all; one that works is kept.
	case !v.answering || m.now-v.announcedAt > 3*m.tuning.PublishPeriod:
		w.move(v.peer, addr)
	}
	return v
}

// evict forgets the agent that used to have an address, so that a replaced
// peer is not counted twice.
func (w *watch) evict(newcomer string, addr wire.Address) {
	w.dropVoters(func(v *voter) bool {
		replaced := v.id != newcomer && w.m.same(v.addr, addr)
		if replaced {
			w.report(logging.Notice, "+sentinel-invalid-addr", w.peerLabel(v.peer))
		}
		return replaced
	})
}

func (w *watch) move(p *peer, addr wire.Address) {
	m := w.m
	w.announce(logging.Notice, "+sentinel-address-switch", "%s ip %s port %d for %s", w.label(w.master), addr.Host, addr.Port, p.id)
	m.readdress(&p.instance, addr)
	p.announcedAt = m.now
	for _, other := range m.watches {
		if other.voter(p.id) != nil {
			other.evict(p.id, addr)
		}
	}
	if p.watches > 1 {
		w.announce(logging.Notice, "+sentinel-address-update", "%s %d additional matching instances", w.peerLabel(p), p.watches-1)
	}
}

func (m *Machine) readdress(i *instance, addr wire.Address) {
	i.addr, i.named = addr, addr.Named()
	m.hangUp(&i.cmd)
	m.changed()
	m.touchAll()
}

// tendVoter sends a peer whatever is due.
func (w *watch) tendVoter(v *voter) {
	d := w.m.peerDialect()
	w.connect(&v.instance, d)
	w.ping(&v.instance, d, w.m.touchAll)
	if !v.answering {
		v.hello.hurry()
		return
	}
	w.ask(v)
	w.greet(&v.cmd, &v.hello, d, func(replies []resp.Value) {
		if replies != nil && strings.HasSuffix(string(replies[0].Text), ErrOwnHello.Error()) {
			w.dropVoters(func(other *voter) bool { return other == v })
		}
	})
}

// reachable reports whether a peer can be expected to answer.
func (w *watch) reachable(v *voter) bool { return v.answering && !w.silent(&v.instance) }

// needed is the number of votes that make a leader.
func (w *watch) needed() int { return election.Needed(len(w.voters)+1, w.options.Quorum) }

// present counts this agent and the peers that it can reach.
func (w *watch) present() int {
	count := 1
	for _, v := range w.voters {
		if w.reachable(v) {
			count++
		}
	}
	return count
}

// PeerAddresses lists the peers of all masters.
func (m *Machine) PeerAddresses() []string {
	addrs := make([]string, len(m.peers))
	for i, p := range m.peers {
		addrs[i] = p.addr.String()
	}
	return addrs
}
