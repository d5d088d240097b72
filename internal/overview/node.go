package overview

import "time"

// Role is what a data node is good for at one moment.
type Role string

// The roles of a node. Only the first two serve clients as they expect.
const (
	Master  Role = "master"
	Replica Role = "replica"
	Loading Role = "loading"
	Syncing Role = "syncing"
	// Waiting has no master to follow, or no lease to serve under.
	Waiting Role = "waiting"
	// Busy has been running one command for longer than busy-reply-threshold.
	Busy Role = "busy"
)

// Roles lists them all.
func Roles() []Role { return []Role{Master, Replica, Loading, Syncing, Waiting, Busy} }

// Node is the data node of this process.
type Node struct {
	// Group is the master name, if the node is a member.
	Group string `json:"group,omitempty"`
	Role  Role   `json:"role"`
	// Upstream is the master that it follows or is trying to.
	Upstream string        `json:"upstream,omitempty"`
	Uptime   time.Duration `json:"uptime_ns"`

	Offset       int64  `json:"offset"`
	Backlog      int64  `json:"backlog_bytes"`
	BacklogLimit int64  `json:"backlog_limit_bytes"`
	Replicas     []Link `json:"replicas"`
	// Held counts the batches of replies that wait for a majority or the disk, and
	// Waits says how long those before them did.
	Held  int       `json:"held"`
	Waits Histogram `json:"-"`

	// Figures needs the keyspace lock. While a command holds on to that it is the
	// last one taken, FiguresAge ago, or nil if there has been none.
	Figures    *Figures      `json:"figures,omitempty"`
	FiguresAge time.Duration `json:"figures_age_ns"`
}

// Link is a replica as its master sees it.
type Link struct {
	Addr string `json:"addr"`
	// Online means that its sync is done, without which it has no lag.
	Online bool  `json:"online"`
	Lag    int64 `json:"lag_bytes"`
	// Delay is the age of the oldest write that it has yet to acknowledge.
	Delay time.Duration `json:"delay_ns"`
}

// Figures are a node's load and the state of its files. Sizes are in bytes.
type Figures struct {
	Clients    int   `json:"clients"`
	Blocked    int   `json:"blocked"`
	MaxClients int   `json:"max_clients"`
	Memory     int64 `json:"memory_bytes"`
	MaxMemory  int64 `json:"max_memory_bytes"`
	// Evicts means that the node makes room at MaxMemory, and refuses no write.
	Evicts   bool  `json:"evicts"`
	Keys     int   `json:"keys"`
	Expiring int   `json:"expiring"`
	Commands int64 `json:"commands"`

	AppendOnly    bool      `json:"append_only"`
	AppendFailing bool      `json:"append_failing"`
	AppendSize    int64     `json:"append_bytes"`
	Saving        bool      `json:"saving"`
	SaveFailing   bool      `json:"save_failing"`
	LastSave      time.Time `json:"last_save"`
	Unsaved       int64     `json:"unsaved_changes"`

	Counters `json:"-"`
}

// Counters only grow, but for CONFIG RESETSTAT.
type Counters struct {
	Connections, RefusedConnections       int64
	BytesIn, BytesOut                     int64
	Hits, Misses, Expired, Evicted        int64
	FullSyncs, PartialSyncs, RefusedSyncs int64
	// ByCommand has the commands that have been called or refused.
	ByCommand []Command
}

// Command is the use of one command.
type Command struct {
	Name string
	// A call is Rejected before it runs, or Failed while it runs.
	Rejected, Failed int64
	Latency          Histogram
}

// Histogram counts durations. Buckets[i] has those under 2^i microseconds that
// are in no earlier one, and the last has no upper bound.
type Histogram struct {
	Count   int64
	Sum     time.Duration
	Buckets [26]int64
}
