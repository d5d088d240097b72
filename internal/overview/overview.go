// Package overview is what a process tells operators of itself. The status page,
// the metrics and "picket status" all show these same values, so they cannot
// differ on a fact. None of them holds a secret or any of the clients' data.
package overview

import "time"

// Process has a part for each kind of thing that a process can run.
type Process struct {
	Version string    `json:"version"`
	At      time.Time `json:"at"`
	// Node is nil without a data node.
	Node *Node `json:"node,omitempty"`
	// Groups has an entry for each master that the agent monitors.
	Groups []Group `json:"groups,omitempty"`
	// Cluster is nil unless the node is in cluster mode.
	Cluster *Cluster `json:"cluster,omitempty"`
}

// Kind says what rules a Group.
type Kind string

// The kinds of group.
const (
	// Formed is a Picket group, with its guarantees.
	Formed Kind = "group"
	// Forming is a member that serves nobody until it has met the others.
	Forming Kind = "forming"
	// Unprotected is a member that acts as plain Redis and Sentinel do, until a
	// group can form.
	Unprotected Kind = "unprotected"
	// Watched is data nodes that agents watch from outside, by Sentinel's rules.
	Watched Kind = "watched"
)

// Group is one master name, as one agent sees it.
type Group struct {
	Name string `json:"name"`
	Kind Kind   `json:"kind"`
	// Self is the data address of the member that speaks. An agent alone has none.
	Self string `json:"self,omitempty"`

	// Master is the address that clients are given, since Epoch.
	Master string `json:"master"`
	Epoch  uint64 `json:"epoch"`
	// Down means that this agent knows of no serving master, and Agreed that a
	// quorum has found the same.
	Down   bool `json:"down"`
	Agreed bool `json:"agreed"`
	// DownFor is how long Down has held.
	DownFor time.Duration `json:"down_for_ns"`
	// Switching means that this agent is taking part in a change of master.
	Switching bool `json:"switching"`

	// Ready means that losing the master would be mended by a failover. If not,
	// Reason says why.
	Ready  bool   `json:"ready"`
	Reason string `json:"reason,omitempty"`
	// Heir is the replica that would be promoted, if that is known.
	Heir string `json:"heir,omitempty"`
	// LiveVoters of all the Voters could vote now, and a failover takes VotesNeeded.
	LiveVoters  int `json:"live_voters"`
	Voters      int `json:"voters"`
	VotesNeeded int `json:"votes_needed"`

	DownAfter time.Duration `json:"down_after_ns"`
	// Maintenance is how much longer automatic failover is suspended.
	Maintenance time.Duration `json:"maintenance_ns"`
	// Lease is how much longer this member may serve without further answers.
	Lease    time.Duration `json:"lease_ns"`
	WriteAck string        `json:"write_ack,omitempty"`

	// Members starts with the master.
	Members []Member `json:"members"`
	// Peers are the other agents.
	Peers []Peer `json:"peers"`
	History
}

// Member is one data node of a Group.
type Member struct {
	Addr   string `json:"addr"`
	Master bool   `json:"master"`
	Up     bool   `json:"up"`
	// Linked means that it is receiving the master's stream.
	Linked   bool  `json:"linked"`
	Priority int   `json:"priority"`
	Offset   int64 `json:"offset"`
	// Lag is how many bytes of the stream it has yet to acknowledge, if known.
	Lag *int64 `json:"lag_bytes,omitempty"`
	// Unfit says why a replica could not be promoted now.
	Unfit string `json:"unfit,omitempty"`
	// Usage is from its last answer to INFO, if it is up and has given one.
	Usage *Usage `json:"-"`
}

// Usage is what an agent learns of a node's load, be it Redis or Picket.
type Usage struct {
	Memory, Clients, Keys   int64
	Commands                int64
	FullSyncs, PartialSyncs int64
	// Silence is how long ago its master last heard from a replica, in whole seconds.
	Silence *time.Duration
}

// Peer is another agent.
type Peer struct {
	Addr string `json:"addr"`
	Up   bool   `json:"up"`
}

// Eligible counts the replicas that could be promoted.
func (g *Group) Eligible() (count int) {
	for _, m := range g.Members {
		if !m.Master && m.Unfit == "" {
			count++
		}
	}
	return count
}

// Member returns the node at an address, or nil.
func (g *Group) Member(addr string) *Member {
	for i := range g.Members {
		if g.Members[i].Addr == addr {
			return &g.Members[i]
		}
	}
	return nil
}

// Suspend records a maintenance window, during which no failover would happen.
// Any other obstacle stays the Reason, since it will outlast the window.
func (g *Group) Suspend(left time.Duration) {
	if g.Maintenance = left; left > 0 && g.Ready {
		g.Ready, g.Reason = false, InMaintenance
	}
}

// InMaintenance is the Reason of a group that nothing else keeps from failing over.
const InMaintenance = "maintenance has suspended automatic failover"
