package protocol

import (
	"log/slog"
	"time"

	"github.com/picket-ha/picket/internal/maintenance"
)

// Maintenance decides only who may stand for leader, and whom a leader prefers
// among those that it could safely promote. Leases, fences and acknowledgements
// know nothing of it. Every message carries the order, so it needs no master.

// Maintain is the event that an operator has begun or ended maintenance.
type Maintain maintenance.Order

func (Maintain) event() {}

func (m *Machine) maintain(order Maintain) {
	m.window.Issue(m.now, maintenance.Order(order))
	m.noteMaintenance()
	m.send(&Message{}, m.addresses(nil, m.state.Marker)...)
}

func (m *Machine) hearMaintenance(order maintenance.Order) {
	if m.window.Hear(m.now, order) {
		m.noteMaintenance()
	}
}

func (m *Machine) noteMaintenance() {
	if left := m.window.Left(m.now); left > 0 {
		m.notice(slog.LevelWarn, "Maintenance suspends automatic failover for %v", left.Round(time.Second))
	} else {
		m.notice(slog.LevelInfo, "Maintenance has been ended")
	}
}

func (m *Machine) inMaintenance() bool { return m.window.Left(m.now) > 0 }

// waitsForMaster reports whether maintenance keeps this node from standing. The
// last master may always try to return, and a switch that has got as far as a
// fence is seen through.
func (m *Machine) waitsForMaster() bool {
	k := m.state.Marker
	return m.inMaintenance() && !m.forced() && !k.founding() && k.Master != m.state.ID && k.Epoch >= m.state.Epoch
}

// standBack reports whether the node must not stand, and drops a canvass that it
// began before it knew.
func (m *Machine) standBack() bool {
	if !m.waitsForMaster() {
		return false
	}
	if c := m.campaign; c != nil && c.phase == canvassing {
		m.campaign = nil
	}
	m.due(m.window.Until())
	return true
}

// incumbent is the preference of a master that returns during maintenance.
func (m *Machine) incumbent() []ID {
	if m.inMaintenance() && m.state.Marker.Master == m.state.ID && !m.leaving() {
		return []ID{m.state.ID}
	}
	return nil
}
