package protocol

import (
	"cmp"
	"log/slog"
	"slices"
	"time"
)

const (
	// maxContacts bounds the nodes that a machine keeps track of.
	maxContacts = 64
	// greetEvery separates the greetings of a member that has no master.
	greetEvery = 500 * time.Millisecond
)

// contact is a node of this group, or a blank one, as it last presented itself.
type contact struct {
	Peer
	boot  uint64
	heard time.Duration
	intro *Intro // while it is blank
}

func (m *Machine) contact(id ID) *contact {
	for _, c := range m.contacts {
		if c.ID == id {
			return c
		}
	}
	return nil
}

// locate returns a member with the addresses that it last gave.
func (m *Machine) locate(p Peer) Peer {
	if p.ID == m.state.ID {
		return m.self()
	}
	if c := m.contact(p.ID); c != nil {
		return c.Peer
	}
	return p
}

// remember notes the sender of msg and reports whether it was unknown.
func (m *Machine) remember(msg *Message) (isNew bool) {
	c := m.contact(msg.From.ID)
	if isNew = c == nil; isNew {
		if len(m.contacts) == maxContacts {
			oldest := slices.MinFunc(m.contacts, func(a, b *contact) int { return cmp.Compare(a.heard, b.heard) })
			m.contacts = slices.DeleteFunc(m.contacts, func(c *contact) bool { return c == oldest })
		}
		c = &contact{}
		m.contacts = append(m.contacts, c)
	}
	c.Peer, c.boot, c.heard = msg.From, msg.Boot, m.now
	if msg.Intro != nil || msg.Marker != nil {
		c.intro = msg.Intro
	}
	return isNew
}

// addresses adds to list where the roster's members may be. Either the roster or
// this node's own memory may be the more recent, so it takes both.
func (m *Machine) addresses(list []string, k *Marker) []string {
	if k == nil {
		return list
	}
	for _, p := range k.Roster {
		list = appendNew(appendNew(list, p.Agent), m.locate(p).Agent)
	}
	return list
}

func appendNew(list []string, addr string) []string {
	if slices.Contains(list, addr) {
		return list
	}
	return append(list, addr)
}

// send signs a message and sends it to the agents at the given addresses, this
// node's own among them if need be.
func (m *Machine) send(msg *Message, to ...string) {
	msg.From, msg.Boot = m.self(), m.boot
	msg.Epoch, msg.Marker = m.state.Epoch, m.state.Marker
	msg.Released, msg.HandedOver = m.released, m.handedOver
	msg.Maintenance = m.window.Order(m.now)
	if m.blank() {
		msg.Epoch = m.seen
	}
	for _, addr := range to {
		if addr == m.settings.Agent {
			m.loopback = append(m.loopback, msg)
		} else {
			m.out.Send = append(m.out.Send, Envelope{addr, msg})
		}
	}
}

// greet lets the group find a member that has no master, in case one of them has
// moved.
func (m *Machine) greet() {
	if m.reign == nil && !m.hasMaster() && !m.forgotten() && m.every(greetEvery, &m.greetAt) {
		m.send(&Message{}, m.addresses(slices.Clone(m.settings.Seeds), m.state.Marker)...)
	}
}

func (m *Machine) receive(msg *Message) {
	if msg.From.ID != m.state.ID && !m.meet(msg) {
		return
	}
	switch {
	case msg.Canvass != nil, msg.Fence != nil:
		m.onCall(msg)
	case msg.Report != nil:
		m.onReport(msg.From, msg.Report)
	case msg.Marker == nil || m.blank():
	case msg.Beat != nil:
		m.onBeat(msg)
	case msg.Answer != nil:
		m.onAnswer(msg.From.ID, msg.Answer)
	case msg.Promote != nil:
		m.onPromote(msg.Promote)
	case msg.Request != nil:
		m.onRequest(msg.From, msg.Request)
	case msg.Reply != nil:
		m.out.Replies = append(m.out.Replies, *msg.Reply)
	}
}

// meet takes in what a message says of its sender, and reports whether its body
// is any of this node's business.
func (m *Machine) meet(msg *Message) bool {
	if m.blank() && msg.Marker != nil && !m.onInvitation(msg) {
		return false
	}
	if msg.Marker != nil && msg.Marker.Group != m.state.Marker.Group {
		m.onStranger(msg)
		return false
	}
	isNew := m.remember(msg)
	if msg.Marker == nil {
		m.onBlank(msg, isNew)
		return m.blank() || msg.Report != nil
	}
	m.seen = max(m.seen, msg.Epoch)
	m.release(msg.Released, msg.HandedOver)
	m.hearMaintenance(msg.Maintenance)
	m.learn(msg.Marker)
	if m.reign != nil && msg.Epoch > m.state.Epoch && !m.state.Marker.forgot(msg.From.ID) {
		m.reign.outbid = true
	}
	if msg.Canvass != nil && msg.Marker.before(m.state.Marker.Version) {
		m.send(&Message{}, msg.From.Agent) // it may be calling on a roster long gone
	}
	return true
}

// learn keeps k if it is the newest marker so far.
func (m *Machine) learn(k *Marker) {
	old := m.state.Marker
	if !old.before(k.Version) {
		return
	}
	m.state.Marker = k
	m.seen = max(m.seen, k.Epoch)
	if rival := k.Epoch == m.state.Epoch && k.Master != m.state.ID; m.reign != nil && (k.Epoch > m.state.Epoch || rival) {
		m.letGo("another master has taken over")
	}
	if m.forgotten() && !old.forgot(m.state.ID) {
		m.notice(slog.LevelWarn, "The group has forgotten this node. To join it again as a new one, stop it and delete its state file")
	}
}

func (m *Machine) forgotten() bool { return m.state.Marker.forgot(m.state.ID) }
