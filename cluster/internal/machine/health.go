package machine

import (
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/slot"
)

// greetInterval is between pings to a node that has never answered. It may only
// be waiting to hear of this one.
const greetInterval = 250 * time.Millisecond

// health is how another node seems from here.
type health struct {
	pinged time.Duration
	// waiting is when the oldest ping without an answer was sent, or Never.
	waiting time.Duration
	// vouched is when the newest ping with an answer was sent, and ponged when that came.
	vouched, ponged time.Duration
	redialled       time.Duration

	// suspects is what it said of others at heard.
	suspects []ID
	heard    time.Duration

	// suspected is PFAIL, and failed is FAIL. condemned means that the majority
	// for FAIL stands at this moment.
	suspected, condemned, failed bool
	failedAt                     time.Duration
}

func newHealth() health {
	return health{pinged: longAgo, waiting: Never, vouched: longAgo, ponged: longAgo, redialled: longAgo, heard: longAgo}
}

func (h *health) answers() bool { return h.ponged > longAgo && !h.suspected }

// votes reports whether the node counts toward a majority: it is a master with slots.
func (n *node) votes() bool { return n.count > 0 }

func (m *Machine) majority() int {
	voters := 0
	for _, n := range m.nodes {
		if n.votes() {
			voters++
		}
	}
	return election.Majority(voters)
}

func (m *Machine) ping(p *node) {
	p.pinged, p.waiting = m.now, min(p.waiting, m.now)
	m.tell(p).Ping = m.stampBase + int64(m.now)
	m.due(m.now + m.pingInterval(p))
}

// pingInterval is shortest between masters, on whose word a failover starts.
func (m *Machine) pingInterval(p *node) time.Duration {
	switch {
	case p.ponged == longAgo && !p.suspected:
		return min(m.set.NodeTimeout/4, greetInterval)
	case p.votes() && m.self.votes():
		return m.set.NodeTimeout / 4
	}
	return m.set.NodeTimeout / 2
}

// Disconnected says that a connection to a node has ended. The timeout then runs
// from now, and not from the next ping.
type Disconnected struct{ Node ID }

func (d Disconnected) happen(m *Machine) error {
	if p := m.find(d.Node); p != nil && p != m.self && p.waiting == Never {
		m.ping(p)
	}
	return nil
}

// forgive follows a time in which this process did not run, and so could not
// have read an answer.
func (m *Machine) forgive() {
	for p := range m.peers() {
		if !p.suspected {
			p.waiting = Never
			m.ping(p)
		}
	}
}

// stalled reports that the data node answers no client, so that it should not
// seem alive to the cluster either.
func (m *Machine) stalled() bool { return m.data.Occupied > m.set.NodeTimeout/4 }

func (m *Machine) hearHealth(p *node, msg *Message) {
	p.suspects, p.heard = msg.Suspects, m.now
	if msg.Ping != 0 && !m.stalled() {
		m.tell(p).Pong = msg.Ping
		// A master that was replaced learns so from the answer that would renew its lease.
		if p.Slots != p.Owned {
			m.correct(p, &p.Slots, p.Epoch)
		}
	}
	if sent := time.Duration(msg.Pong - m.stampBase); sent >= 0 && sent <= m.now {
		p.vouched, p.ponged, p.waiting = max(p.vouched, sent), m.now, Never
	} else if msg.Ping != 0 && msg.Pong == 0 && !p.answers() && !m.stalled() && m.now-p.pinged > greetInterval/10 {
		m.ping(p) // it is back
	}
	for _, id := range msg.Failed {
		if n := m.member(id); n != nil && n != m.self {
			m.fail(n)
		}
	}
}

func (m *Machine) probe() {
	timeout, news := m.set.NodeTimeout, false
	for p := range m.peers() {
		if m.due(p.pinged + m.pingInterval(p)) {
			m.ping(p)
		}
		// A node that is still heard is more likely slow than cut off, and gets longer.
		quiet := max(p.waiting, min(p.heard, p.waiting+timeout/2))
		if m.due(max(quiet+timeout/2, p.redialled+timeout)) {
			p.redialled, m.out.Redial = m.now, append(m.out.Redial, p.ID)
			m.ping(p)
		}
		if suspected := m.due(p.waiting + timeout); suspected != p.suspected {
			p.suspected, m.out.Changed = suspected, true
			news = news || suspected && p.votes()
		}
	}
	// Only a master's failure is urgent. To hurry more would add to the load that
	// may be why answers are late.
	for p := range m.peers() {
		if news && m.self.votes() && p.votes() {
			m.tell(p)
		}
	}
}

// accuses reports whether a node's suspicions count. They last two timeouts.
func (m *Machine) accuses(p *node) bool { return p.votes() && m.now-p.heard <= 2*m.set.NodeTimeout }

// reports counts the other masters that suspect a node.
func (m *Machine) reports(n *node) (count int) {
	for p := range m.peers() {
		if m.accuses(p) && slices.Contains(p.suspects, n.ID) {
			count++
		}
	}
	return count
}

func (m *Machine) judge() {
	own := 0
	if m.self.votes() {
		own = 1
	}
	for p := range m.peers() {
		p.condemned = p.suspected && p.Version > 0 && own+m.reports(p) >= m.majority()
		switch {
		case p.condemned && !p.failed:
			if m.fail(p); m.self.votes() && p.votes() {
				m.announce()
			}
		case p.failed && p.answers() && p.vouched >= p.failedAt && m.mayReturn(p):
			p.failed, m.out.Changed = false, true
			m.notef("Node %s answers again", p.ID)
		}
	}
}

func (m *Machine) fail(p *node) {
	if !p.failed {
		p.failed, p.failedAt, m.out.Changed = true, m.now, true
		m.warnf("Node %s has failed, says a majority of masters", p.ID)
	}
}

// mayReturn keeps a master failed for long enough that an election can end.
func (m *Machine) mayReturn(p *node) bool {
	contested := slices.ContainsFunc(m.nodes, func(n *node) bool { return n.Master == p.ID && n.vitals.Fit && !n.failed })
	return !p.votes() || !contested || m.due(p.failedAt+2*m.set.NodeTimeout)
}

// assess decides whether the node serves. Its lease lasts one timeout from the
// newest ping that a majority of masters has answered.
func (m *Machine) assess() {
	var vouched []time.Duration
	served := 0
	for _, n := range m.nodes {
		if !n.failed {
			served += n.count
		}
		switch {
		case !n.votes():
		case n == m.self:
			vouched = append(vouched, Never)
		default:
			vouched = append(vouched, n.vouched+m.set.NodeTimeout)
		}
	}
	slices.Sort(vouched)
	if m.lease = longAgo; len(vouched) > 0 {
		m.lease = vouched[len(vouched)-election.Majority(len(vouched))]
	}
	cutOff := m.due(m.lease)
	down := cutOff || m.set.FullCoverage && served < slot.Count
	switch {
	case down == m.down:
		return
	case !down:
		m.notef("Cluster state changed: ok")
	case cutOff && len(vouched) > 0:
		m.warnf("Cluster state changed: fail, for want of a majority of its %d masters", len(vouched))
	default:
		m.warnf("Cluster state changed: fail, with %d slots that nobody serves", slot.Count-served)
	}
	m.down, m.out.Changed = down, true
}

func (m *Machine) takeVitals() {
	replica := m.self.Master != ""
	syncing := replica && (!m.following() || m.data.Link == control.LinkSyncing || m.heardMaster == longAgo)
	next := Vitals{Offset: m.data.Offset, Loading: m.data.Loading || syncing, Fit: replica && m.unfit() == ""}
	for p := range m.peers() {
		if p.answers() {
			next.Reach++
		}
	}
	if next.Loading != m.vitals.Loading || next.Fit != m.vitals.Fit {
		m.announce()
	}
	m.vitals, m.self.vitals = next, next
}
