package protocol

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/picket-ha/picket/internal/control"
)

const (
	// introEvery separates the introductions of a blank node.
	introEvery = 200 * time.Millisecond
	// acquaintance is how long a blank node counts on one that it has heard from.
	acquaintance = 5 * introEvery
	// solitude is how long a blank node must have been without its own kind before
	// it joins a group that its configuration says nothing of.
	solitude = 3 * time.Second
)

// Claim is how strong a blank node's case is for having its data kept.
type Claim uint8

// The claims, weakest first.
const (
	claimNone         Claim = iota // an empty replica
	claimEmptyMaster               // configured as master, but it may have lost its data
	claimReplica                   // a replica with data
	claimMaster                    // configured as master, with data
	claimActingMaster              // promoted by a plain failover, and serving
)

// courtship is a blank node's search for a group.
type courtship struct {
	started bool
	fed     bool
	introAt time.Duration
	// leads are agents that others have told of.
	leads []string
	// groupUntil is how long an existing group keeps this node from founding one.
	groupUntil time.Duration
	// company is when it last heard from a node that its configuration leads to.
	company time.Duration
	// refusal is why it last declined to join a group.
	refusal string
}

// court introduces a blank node to whoever it knows of, and founds a group when
// it falls to this node to do so.
func (m *Machine) court() {
	c := &m.courtship
	if m.node.Loading {
		return
	}
	if !c.started && m.node.Upstream != "" {
		m.order(Order{kind: orderRelease}) // its master may be Redis
	}
	c.started = true
	c.fed = c.fed || m.node.Link != control.LinkDown
	if m.every(introEvery, &c.introAt) {
		to := slices.Clone(m.settings.Seeds)
		for _, addr := range c.leads {
			to = appendNew(to, addr)
		}
		to = slices.DeleteFunc(to, func(addr string) bool { return addr == m.settings.Agent })
		m.send(&Message{Intro: m.intro()}, to...)
	}
	if m.campaign != nil || m.pending > 0 || m.founder() != m.state.ID {
		return
	}
	if roster := m.blanks(); len(roster) >= m.settings.Size {
		k := &Marker{Group: m.newID(), Master: m.state.ID, Lease: m.settings.DownAfter}
		for _, b := range roster[:min(len(roster), MaxRoster)] {
			k.Roster = append(k.Roster, b.Peer)
		}
		m.canvass(&campaign{proposal: k})
	}
}

func (m *Machine) intro() *Intro {
	in := &Intro{
		Offset: m.node.Offset, Priority: m.node.Priority, Upstream: m.node.Upstream,
		Fed: m.courtship.fed, Patient: m.now >= max(m.settings.DownAfter, solitude),
	}
	switch master := m.node.Upstream == ""; {
	case master && m.node.Plain:
		in.Claim = claimActingMaster
	case master && !m.node.Empty:
		in.Claim = claimMaster
	case master:
		in.Claim = claimEmptyMaster
	case !m.node.Empty:
		in.Claim = claimReplica
	}
	for _, c := range m.contacts {
		if m.present(c) {
			in.Met = append(in.Met, c.Agent)
		}
	}
	return in
}

func (m *Machine) present(c *contact) bool {
	return c.intro != nil && m.now-c.heard < acquaintance && m.occupant(c.Agent) == c && c.Agent != m.settings.Agent
}

// blanks returns this node and the blank ones it has met, best claim first.
func (m *Machine) blanks() []*contact {
	blanks := []*contact{{Peer: m.self(), intro: m.intro()}}
	for _, c := range m.contacts {
		if m.present(c) {
			blanks = append(blanks, c)
		}
	}
	slices.SortFunc(blanks, func(a, b *contact) int {
		// Priority 0 means never, which wraps around to sort last.
		return cmp.Or(cmp.Compare(b.intro.Claim, a.intro.Claim), cmp.Compare(b.intro.Offset, a.intro.Offset),
			cmp.Compare(uint(a.intro.Priority-1), uint(b.intro.Priority-1)), cmp.Compare(a.ID, b.ID))
	})
	return blanks
}

// founder returns the node that should found a group, or nothing if none should.
func (m *Machine) founder() ID {
	blanks := m.blanks()
	if m.now < m.courtship.groupUntil || outsideMaster(blanks) != "" {
		return ""
	}
	return blanks[0].ID
}

// outsideMaster returns a master that the blank nodes follow, or may be about to,
// and that is not one of them. Founding a group would split their data from its.
func outsideMaster(blanks []*contact) string {
	if blanks[0].intro.Claim == claimActingMaster {
		return ""
	}
	for _, b := range blanks {
		in := b.intro
		among := slices.ContainsFunc(blanks, func(c *contact) bool { return c.Node == in.Upstream })
		if in.Upstream != "" && (in.Fed || !among && !in.Patient) {
			return in.Upstream
		}
	}
	return ""
}

func (m *Machine) addLead(addr string) {
	if c := &m.courtship; !slices.Contains(c.leads, addr) {
		c.leads = append(c.leads[max(len(c.leads)+1-maxContacts, 0):], addr)
		c.introAt = m.now
	}
}

// onBlank hears from a blank node. A member answers with what it knows, which
// leads the blank one to the master.
func (m *Machine) onBlank(msg *Message, isNew bool) {
	switch {
	case msg.Intro == nil:
	case !m.blank():
		m.send(&Message{}, msg.From.Agent)
	default:
		m.seen, m.courtship.company = max(m.seen, msg.Epoch), m.now
		m.addLead(msg.From.Agent)
		for _, addr := range msg.Intro.Met {
			m.addLead(addr)
		}
		if isNew {
			m.courtship.introAt = m.now
		}
	}
}

// onInvitation is a blank node hearing from a member. It reports whether the node
// has joined that member's group.
func (m *Machine) onInvitation(msg *Message) bool {
	c, k := &m.courtship, msg.Marker
	if m.node.Loading {
		return false
	}
	related := m.related(msg)
	if related {
		c.groupUntil, c.company, m.campaign = m.now+acquaintance, m.now, nil
		if sender := m.contact(msg.From.ID); sender != nil {
			sender.intro = nil
		}
		m.addLead(msg.From.Agent)
		for _, p := range k.Roster {
			m.addLead(p.Agent)
		}
	}
	if msg.Beat == nil && msg.Canvass == nil && msg.Fence == nil {
		return false
	}
	if refusal := m.refusal(k, related); refusal != "" {
		if refusal != c.refusal {
			m.notice(slog.LevelInfo, "Not joining group %s, which called from %s: %s", k.Group.Short(), msg.From.Agent, refusal)
		}
		c.refusal = refusal
		return false
	}
	m.join(k)
	return true
}

// related reports whether this node's configuration leads to the sender's group.
func (m *Machine) related(msg *Message) bool {
	known := func(p Peer) bool {
		return p.Node == m.settings.Home || p.Node == m.node.Upstream || p.Agent != m.settings.Agent &&
			(slices.Contains(m.settings.Seeds, p.Agent) || slices.Contains(m.courtship.leads, p.Agent))
	}
	return msg.Marker.has(m.state.ID) || known(msg.From) || slices.ContainsFunc(msg.Marker.Roster, known)
}

// refusal says why a blank node must not join k's group, which would replace its
// data. It is empty if the node may.
func (m *Machine) refusal(k *Marker, related bool) string {
	held := m.history.marker
	switch {
	case k.has(m.state.ID):
		return ""
	case m.node.Plain && m.node.Upstream == "":
		return "this node is serving as a master"
	case held != nil && held.Group == k.Group:
		return ""
	case m.node.Link != control.LinkDown:
		return fmt.Sprintf("this node follows %s and has none of the group's data yet", m.node.Upstream)
	case !m.node.Empty && (held != nil || m.node.Upstream == ""):
		return "this node holds other data; move its files away, or give it a replicaof, to have it join"
	case !related && m.now-m.courtship.company < solitude:
		return "this node's configuration names none of its members"
	default:
		return ""
	}
}

func (m *Machine) join(k *Marker) {
	m.notice(slog.LevelInfo, "Joining group %s as %s", k.Group.Short(), m.state.ID.Short())
	m.state.Marker, m.campaign, m.calls, m.courtship = k, nil, m.calls[:0], courtship{started: true}
	m.serving.assume(k)
	m.serving.at = m.now
	m.postpone()
}

// onStranger hears from another group, which concerns only formations. If a node
// that this one was to found a group with has gone elsewhere, that group can never
// start. This node has acknowledged nothing in it, and starts over as a new one.
func (m *Machine) onStranger(msg *Message) {
	if k := m.state.Marker; k.founding() && k.has(msg.From.ID) && m.reign == nil && m.data() == nil {
		m.notice(slog.LevelInfo, "Group %s cannot form, since %s has joined another", k.Group.Short(), msg.From.Node)
		m.state = State{ID: m.newID()}
		m.fenced, m.campaign, m.calls, m.contacts = nil, nil, m.calls[:0], nil
		m.promise, m.released, m.serving = promise{}, 0, lastMaster{}
	} else if msg.Marker.founding() && msg.Canvass != nil {
		m.send(&Message{}, msg.From.Agent)
	}
}
