package protocol

import (
	"slices"

	"github.com/picket-ha/picket/internal/control"
)

// fenced is a node's state between a leader's fence and the master's first
// heartbeat. It is not saved: a node that restarts takes no further part in the
// round, and so cannot be promoted twice in one epoch.
type fenced struct {
	round  Round
	leader string // its agent's address
	held   bool
	owed   bool // a report
	pull   *Pull
	pulled bool
}

// onCall queues a canvass or a fence, in place of its sender's last.
func (m *Machine) onCall(msg *Message) {
	if f := m.fenced; f != nil && msg.Fence != nil && msg.Fence.Round == f.round {
		m.onFenceAgain(msg.Fence)
		return
	}
	i := slices.IndexFunc(m.calls, func(c *Message) bool { return c.From.ID == msg.From.ID })
	if i >= 0 {
		m.calls[i] = msg
	} else if len(m.calls) < maxContacts {
		m.calls = append(m.calls, msg)
	}
}

// answerCalls answers leaders once no promise stands in the way. A heartbeat
// that comes first discards their calls.
func (m *Machine) answerCalls() {
	if len(m.calls) == 0 || m.reign != nil || m.node.Loading || m.node.Wedged || !m.due(m.promiseEnds()) {
		return
	}
	for _, msg := range m.calls {
		if msg.Canvass != nil {
			m.back(msg.From, msg.Canvass)
		} else if msg.Marker != nil && !m.blank() {
			m.onFence(msg.From, msg.Fence.Round)
		}
	}
	m.calls = m.calls[:0]
}

func (m *Machine) back(leader Peer, canvass *Canvass) {
	if canvass.Proposal != nil && (!m.blank() || m.founder() != leader.ID) {
		return
	}
	m.send(&Message{Report: m.report(canvass.Round)}, leader.Agent)
	m.yieldTo(leader.ID)
}

func (m *Machine) report(round Round) *Report {
	return &Report{Round: round, Standing: m.standing(), Data: m.data()}
}

// onFence gives an epoch to the first leader that asks for it.
func (m *Machine) onFence(leader Peer, round Round) {
	if round.Epoch <= m.state.Epoch {
		m.send(&Message{Report: &Report{Round: round, Refused: true}}, leader.Agent)
		return
	}
	m.state.Epoch, m.seen = round.Epoch, max(m.seen, round.Epoch)
	m.fenced, m.following = &fenced{round: round, leader: leader.Agent, owed: true}, nil
	if c := m.campaign; c != nil && c.round != round && c.round.Epoch <= round.Epoch {
		m.campaign = nil
	}
	m.postpone()
}

func (m *Machine) onFenceAgain(fence *Fence) {
	f := m.fenced
	f.owed = true
	if fence.Pull != nil && f.pull == nil && f.held {
		f.pull = fence.Pull
		m.order(Order{kind: orderPull, source: f.pull.Source})
	}
	m.postpone()
}

// obeyFence stops the node's stream and then reports where it stopped. The
// report waits for the epoch to be on disk as well.
func (m *Machine) obeyFence() {
	f := m.fenced
	if !f.held {
		f.held = true
		m.order(Order{kind: orderHold})
	}
	if m.pending > 0 || !m.mayAcknowledge() {
		return
	}
	noTail := f.pull != nil && m.node.Link == control.LinkNoTail
	if f.pull != nil && !f.pulled && (noTail || m.position().Compare(f.pull.Until) >= 0) {
		f.pulled, f.owed = true, true
	}
	if f.owed {
		f.owed = false
		report := m.report(f.round)
		report.NoTail = noTail
		m.send(&Message{Report: report}, f.leader)
	}
}

func (m *Machine) onPromote(p *Promote) {
	f := m.fenced
	if f == nil || f.round != p.Round || p.Marker.Master != m.state.ID || p.Marker.Group != m.state.Marker.Group {
		return
	}
	// News of another master may have overtaken the order.
	if m.state.Marker.before(p.Marker.Version) && m.mayAcknowledge() && m.position().Compare(p.Required) >= 0 {
		m.beginReign(p)
	}
}
