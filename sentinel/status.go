package sentinel

import (
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// The parts of a status.
type (
	// Status is what an agent knows at one moment.
	Status = machine.Status
	// MasterStatus is one monitored name: its nodes, its peers and its history.
	MasterStatus = machine.MasterStatus
	// NodeStatus is a master or a replica.
	NodeStatus = machine.NodeStatus
	// PeerStatus is another agent.
	PeerStatus = machine.PeerStatus
	// Readiness says whether a failover would work now, and if not, why.
	Readiness = machine.Readiness
	// Failover is the record of one attempt: its cause, its votes, the time in
	// each phase, and why that replica won.
	Failover = machine.Failover
	// Address is a host and a port.
	Address = wire.Address
)

// Status returns a snapshot, which the caller must not modify. It waits for no
// node and no disk.
func (a *Agent) Status() (status Status) {
	a.act(func(m *machine.Machine) { status = m.Status() })
	return status
}
