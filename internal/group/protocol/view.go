package protocol

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
)

// lastMaster is the last one known to have served: the one to tell clients of.
type lastMaster struct {
	Peer
	epoch election.Epoch
	// at is when it was last known to serve.
	at time.Duration
	// told means that its Switch has been passed on.
	told bool
	// sweepAt is when to close the clients that came back to this node, as the
	// master before it, while their agents knew no better. Zero means never.
	sweepAt time.Duration
}

// assume takes the master from a marker, for want of a heartbeat.
func (l *lastMaster) assume(k *Marker) {
	if i := k.index(k.Master); i >= 0 && !k.founding() {
		l.Peer, l.epoch = k.Roster[i], k.Epoch
	}
}

func (m *Machine) noteServing(master Peer, story *Switch, age time.Duration) {
	l := &m.serving
	if l.ID == m.state.ID && master.ID != m.state.ID {
		l.sweepAt = m.now + m.interval()
	}
	if !l.told || l.epoch != m.state.Epoch {
		m.out.Switched, m.out.SwitchedAgo = story, max(age, 0)
		m.notice(slog.LevelInfo, "%s is the master of epoch %d (%s): %s", master.Node, m.state.Epoch, story.Cause, story.Reason)
		if story.Lossy {
			m.notice(slog.LevelWarn, "No majority had a position, so the group went on from the furthest data: acknowledged writes may have been lost")
		}
	}
	l.Peer, l.epoch, l.at, l.told = master, m.state.Epoch, m.now, true
}

// noteOutage asks for a step when the view is about to change by itself, and does
// the sweep that a switch left.
func (m *Machine) noteOutage() {
	l := &m.serving
	m.due(l.at + m.lease())
	if l.sweepAt != 0 && m.due(l.sweepAt) {
		if l.sweepAt = 0; m.reign == nil && !m.node.Loading {
			m.order(Order{kind: orderCloseClients})
		}
	}
}

// Role is what a node is to its group.
type Role string

// The roles of a node.
const (
	// RoleForming is a blank node that serves nobody until it has a group.
	RoleForming Role = "forming"
	// RoleUnprotected is a blank node that acts as plain Redis does.
	RoleUnprotected Role = "unprotected"
	RoleMaster      Role = "master"
	RoleReplica     Role = "replica"
	// RoleWaiting is a member that knows of no serving master.
	RoleWaiting   Role = "waiting"
	RoleForgotten Role = "forgotten"
)

// View is a machine's state for those who only look.
type View struct {
	Self Peer
	Role Role
	Standing
	// Marker is the newest known, or nil while the node is blank.
	Marker *Marker
	Epoch  election.Epoch
	// Master is the last one known to have served, in MasterEpoch.
	Master      Peer
	MasterEpoch election.Epoch
	// Down means that no master has been known to serve for the length of a lease.
	Down bool
	// Switching means that this node is handing over or taking part in a fence.
	Switching bool
	// Members is the roster, as the master last saw it.
	Members []Health
	// Obstacle says why there is no serving master.
	Obstacle string
	// MaintenanceEnds is the time until which automatic failover is suspended.
	MaintenanceEnds time.Duration
}

// View describes the machine as of its last step.
func (m *Machine) View() View {
	v := View{
		Self: m.self(), Role: m.role(), Standing: m.standing(), Marker: m.state.Marker, Epoch: m.state.Epoch,
		Master: m.serving.Peer, MasterEpoch: m.serving.epoch, Down: m.now >= m.serving.at+m.lease(),
		Switching:       m.fenced != nil && m.now < m.candidacy.notBefore || m.campaign != nil && m.campaign.phase != canvassing,
		MaintenanceEnds: m.window.Until(),
	}
	switch {
	case m.reign != nil && m.reign.marker != nil:
		v.Members = m.health()
		v.Switching = m.reign.handover != nil || !m.reign.serving
	case m.hasMaster():
		v.Members = m.following.beat.Members
		v.Switching = m.following.beat.Serving == nil
	case !m.blank():
		v.Members = m.lastHealth()
		v.Switching = v.Switching || m.reign != nil
	}
	if v.Role != RoleMaster && v.Role != RoleReplica {
		v.Obstacle = m.obstacle()
	}
	return v
}

func (m *Machine) role() Role {
	switch {
	case m.blank() && m.node.Plain:
		return RoleUnprotected
	case m.blank():
		return RoleForming
	case m.reign != nil && m.reign.serving:
		return RoleMaster
	case m.forgotten():
		return RoleForgotten
	case m.hasMaster() && m.following.beat.Serving != nil:
		return RoleReplica
	default:
		return RoleWaiting
	}
}

// lastHealth describes the roster without a master's help. Members that have no
// master keep calling, so those not heard from lately are down or out of reach.
func (m *Machine) lastHealth() []Health {
	members := make([]Health, len(m.state.Marker.Roster))
	for i, p := range m.state.Marker.Roster {
		members[i].Peer = m.locate(p)
		heard := m.promiseEnds()
		if c := m.contact(p.ID); c != nil {
			heard = max(heard, c.heard)
		}
		if p.ID == m.state.ID {
			members[i].Standing = m.standing()
		} else {
			members[i].Down = m.now-heard > 2*greetEvery
		}
	}
	return members
}

func (m *Machine) obstacle() string {
	switch {
	case m.node.Loading:
		return "this node is loading its data"
	case m.blank():
		return m.formationObstacle()
	case m.forgotten():
		return "the group has forgotten this node"
	case m.reign != nil || m.hasMaster():
		return "the new master is waiting for a majority to sync"
	case m.waitsForMaster():
		return "maintenance has suspended automatic failover, so the group waits for its master to return"
	case m.now < m.promiseEnds():
		return "waiting for a heartbeat, or for the last lease to end"
	default:
		return cmp.Or(m.candidacy.obstacle, "choosing a master")
	}
}

func (m *Machine) formationObstacle() string {
	blanks := m.blanks()
	switch outside := outsideMaster(blanks); {
	case m.now < m.courtship.groupUntil:
		return "joining a group: " + cmp.Or(m.courtship.refusal, "waiting for its master")
	case outside != "":
		return fmt.Sprintf("the master, %s, is not a node that can form a group", outside)
	case len(blanks) < m.settings.Size:
		return fmt.Sprintf("%d of the %d nodes that it takes to form a group have met", len(blanks), m.settings.Size)
	default:
		return "forming a group"
	}
}

// InRoster reports whether the node's vote counts.
func (v *View) InRoster() bool {
	return slices.ContainsFunc(v.Members, func(h Health) bool { return h.ID == v.Self.ID })
}
