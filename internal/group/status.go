package group

import (
	"fmt"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/group/protocol"
)

// Role is what a node is to its group.
type Role = protocol.Role

// The roles of a node. See package protocol.
const (
	RoleForming     = protocol.RoleForming
	RoleUnprotected = protocol.RoleUnprotected
	RoleMaster      = protocol.RoleMaster
	RoleReplica     = protocol.RoleReplica
	RoleWaiting     = protocol.RoleWaiting
	RoleForgotten   = protocol.RoleForgotten
)

// Status is the group as one member sees it.
type Status struct {
	Name string `json:"name"`
	// Group is the group's id. It is empty until this node belongs to one.
	Group string `json:"group"`
	// ID, Node and Agent are this member's.
	ID    string `json:"id"`
	Node  string `json:"node"`
	Agent string `json:"agent"`
	Role  Role   `json:"role"`
	// Current means that this node is in the roster, has a position, and is the
	// serving master or receiving its stream. A rolling restart waits for it.
	Current bool `json:"current"`
	// WriteAck is this node's setting: "quorum" or "async".
	WriteAck string `json:"write_ack"`

	// Epoch is the highest that this member has accepted.
	Epoch uint64 `json:"epoch"`
	// Master is the data address of the last master known to have served.
	Master string `json:"master"`
	// Switching means that a hand-over or a fence is under way.
	Switching bool `json:"switching"`
	// DownAfter is the one in force: the master's.
	DownAfter time.Duration `json:"down_after_ns"`
	// Lease is how much longer this node may serve without further answers.
	Lease time.Duration `json:"lease_ns"`

	Members []Member `json:"members"`
	// Voters is how many members are up and have a position, of Needed.
	Voters int `json:"voters"`
	Needed int `json:"needed"`
	// Ready means that a master serves and its loss would be mended by a failover.
	// If not, Reason says why.
	Ready  bool   `json:"ready"`
	Reason string `json:"reason"`

	// Failovers lists the switches that this process has learned of, oldest first.
	Failovers []Failover `json:"failovers"`
}

// Member is one entry of the roster, as of the master's last heartbeat.
type Member struct {
	ID     string `json:"id"`
	Node   string `json:"node"`
	Agent  string `json:"agent"`
	Master bool   `json:"master"`
	Up     bool   `json:"up"`
	// HasPosition means that it holds all it ever acknowledged.
	HasPosition bool `json:"has_position"`
	// Linked means that it is receiving the master's stream.
	Linked   bool  `json:"linked"`
	Priority int   `json:"priority"`
	Offset   int64 `json:"offset"`
}

// Failover is one switch of master, the group's formation included.
type Failover struct {
	// At is when the new master took over.
	At time.Time `json:"at"`
	protocol.Switch
}

// Status describes the group. It waits for nothing.
func (g *Group) Status() Status {
	g.mu.Lock()
	view, lease, switches := g.view, g.lease, slices.Clone(g.switches)
	g.mu.Unlock()
	s := g.status(&view, lease)
	s.Failovers = switches
	return s
}

func (g *Group) status(view *protocol.View, lease time.Time) Status {
	s := Status{
		Name: g.name, ID: string(view.Self.ID), Node: view.Self.Node, Agent: view.Self.Agent, Role: view.Role,
		WriteAck: "quorum", Epoch: uint64(view.Epoch), Master: view.Master.Node, Switching: view.Switching,
		Reason: view.Obstacle,
	}
	s.Current = view.InRoster() && view.Whole && (view.Role == RoleMaster || view.Role == RoleReplica && view.Linked)
	if g.opts.Node.Status().Async {
		s.WriteAck = "async"
	}
	if view.Marker == nil {
		return s
	}
	s.Group, s.DownAfter, s.Needed = string(view.Marker.Group), view.Marker.Lease, election.Majority(len(view.Members))
	s.Lease = min(max(time.Until(lease), 0), s.DownAfter)
	for _, h := range view.Members {
		s.Members = append(s.Members, Member{
			ID: string(h.ID), Node: h.Node, Agent: h.Agent, Master: h.ID == view.Master.ID, Up: !h.Down,
			HasPosition: h.Whole, Linked: h.Linked, Priority: h.Priority, Offset: h.Position.Offset,
		})
	}
	s.judge()
	return s
}

// judge works out whether the group would survive its master.
func (s *Status) judge() {
	var survivors, heirs int
	for _, m := range s.Members {
		if !m.Up || !m.HasPosition {
			continue
		}
		s.Voters++
		if !m.Master {
			survivors++
			if m.Priority != 0 {
				heirs++
			}
		}
	}
	switch {
	case s.Reason != "":
	case len(s.Members) < 3:
		s.Reason = fmt.Sprintf("a group of %d survives no failure", len(s.Members))
	case survivors < s.Needed:
		s.Reason = fmt.Sprintf("a failover needs %d replicas that are up and caught up, and has %d", s.Needed, survivors)
	case heirs == 0:
		s.Reason = "every replica has replica-priority 0 or is stopping"
	}
	s.Ready = s.Reason == ""
}
