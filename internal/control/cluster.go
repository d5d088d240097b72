package control

import (
	"crypto/tls"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/slot"
)

// Cluster is a cluster as one of its data nodes sees it. The cluster decides and
// publishes an Assignment; the node takes up the latest before its next command,
// role and slots in one step. The node may call every method under its keyspace
// lock, so none waits for that lock.
type Cluster interface {
	// Attach is called once, before the node loads its files.
	Attach(Shard) error
	// Commands are the subcommands of CLUSTER.
	Commands() []command.Row[*ClusterCall]

	// Assignment returns the latest one. A new one has a new address.
	Assignment() *Assignment
	// Lease is the time until which a majority of masters vouches for the
	// Assignment. Read it first: it may rest on a newer one than was read before.
	Lease() time.Time
	// Changed says that the settings or the ShardStatus differ in more than what
	// moves by itself. It does not block.
	Changed()

	// Publish passes a message to the other nodes, or to those of the shard.
	Publish(Publication)
	// ClientTLS secures a connection to another node. It is nil without tls-cluster.
	ClientTLS() *tls.Config
}

// Shard is the keeper of one shard's data, as a cluster drives it. Nothing here
// says how it replicates.
type Shard interface {
	// Settings and Status never wait for the keyspace lock.
	Settings() *settings.Node
	Status() ShardStatus
	// Reassigned says that there is a new Assignment. It does not block.
	Reassigned()
	// Deliver gives subscribers another node's message. It waits for the lock.
	Deliver(Publication)
}

// ShardStatus is what a node of a cluster knows of its data.
type ShardStatus struct {
	Offset int64
	// Loading and Broken are as in Status.
	Loading, Broken bool
	// Occupied is how long one batch of commands has kept the others waiting.
	Occupied time.Duration

	// MasterID and Pause are those of the Assignment in effect. Under a Pause,
	// Offset covers every write that was answered.
	MasterID string
	Pause    uint64

	// Link is the one to that master, and Silence the time since it carried anything.
	Link    Link
	Silence time.Duration
}

// Assignment is a node's part in a cluster. Nobody modifies one.
type Assignment struct {
	// MasterID and MasterAddr say whom to replicate. They are empty for a master.
	MasterID, MasterAddr string
	// Pause, unless zero, keeps writes waiting. Each pause has its own number.
	Pause uint64
	// Down means that the cluster serves no key, whatever the lease.
	Down bool

	// Routes lead to the nodes. Owners, Self, Source and Migrating index it, and
	// the first stands for nobody.
	Routes []Route
	Owners [slot.Count]uint16
	// Self is this node, and Source the master whose data it holds: itself, or
	// the one that it replicates.
	Self, Source uint16
	Migrating    map[int]uint16
	Importing    slot.Set
}

// Route is where clients are sent to reach a node. A port that is off is zero.
type Route struct {
	Host          string
	Port, TLSPort int
}

// PortFor returns the port for a client that does or does not speak TLS, or
// else the only one.
func (r Route) PortFor(secure bool) int {
	if r.Port == 0 || secure && r.TLSPort != 0 {
		return r.TLSPort
	}
	return r.Port
}

// Publication is a message of PUBLISH or, if Sharded, of SPUBLISH.
type Publication struct {
	Channel, Message []byte
	Sharded          bool
}

// ClusterCall is one CLUSTER command. It runs under the keyspace lock.
type ClusterCall struct {
	Spec *command.Spec
	Args [][]byte
	Out  *resp.Writer
	// Secure means that the client speaks TLS.
	Secure bool
	Data   ShardData
}

// ShardData is the node during a ClusterCall.
type ShardData interface {
	Empty() bool
	CountKeys(slot int) int
	Keys(slot, limit int) [][]byte
	// Settle takes up the latest Assignment now.
	Settle()
	// Flush removes every key from a master.
	Flush()
}
