package overview

import (
	"time"

	"github.com/picket-ha/picket/internal/slot"
)

// Cluster is a cluster as one of its nodes sees it.
type Cluster struct {
	// Down means that this node serves no key, and Reason says why. If it serves,
	// Reason says what is amiss, if anything is.
	Down   bool   `json:"down"`
	Reason string `json:"reason,omitempty"`

	Epoch       uint64        `json:"epoch"`
	NodeTimeout time.Duration `json:"node_timeout_ns"`
	Slots       SlotCounts    `json:"slots"`
	// Migrating and Importing count the slots that this node is moving.
	Migrating int `json:"migrating"`
	Importing int `json:"importing"`
	// Shards is in the order of their first slots. Those without any come last.
	Shards []Shard `json:"shards"`

	BusSent     int64 `json:"-"`
	BusReceived int64 `json:"-"`
}

// SlotCounts divides all slots by the state of their master.
type SlotCounts struct {
	Served     int `json:"served"`
	Suspected  int `json:"suspected"`
	Failed     int `json:"failed"`
	Unassigned int `json:"unassigned"`
}

// Shard is a master and its replicas.
type Shard struct {
	// ID outlasts failovers.
	ID     string       `json:"id"`
	Epoch  uint64       `json:"epoch"`
	Slots  int          `json:"slots"`
	Ranges []slot.Range `json:"ranges"`
	// Heirs counts the replicas that would stand if the master failed.
	Heirs int `json:"heirs"`
	// Nodes starts with the master.
	Nodes []ShardNode `json:"nodes"`
}

// NodeState is how a node of a cluster seems.
type NodeState string

// The states of a node. Suspected is PFAIL, and Failed is FAIL.
const (
	NodeOnline    NodeState = "online"
	NodeLoading   NodeState = "loading"
	NodeSuspected NodeState = "suspected"
	NodeFailed    NodeState = "failed"
)

// NodeStates lists them all.
func NodeStates() []NodeState { return []NodeState{NodeOnline, NodeLoading, NodeSuspected, NodeFailed} }

// ShardNode is one node of a Shard.
type ShardNode struct {
	ID     string    `json:"id"`
	Addr   string    `json:"addr"`
	Self   bool      `json:"self"`
	State  NodeState `json:"state"`
	Offset int64     `json:"offset"`
}
