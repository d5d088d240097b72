package control

import (
	"context"
	"net"
	"time"

	"github.com/picket-ha/picket/internal/overview"
)

// Agent is a sentinel as its group drives it. Any goroutine may call its
// methods, and only Dial waits for the network or the disk.
type Agent interface {
	Streams

	// Endpoint tells how peers reach the sentinel port.
	Endpoint() Endpoint

	// Watches describes the monitored masters. The group polls it, which is how
	// it learns of peers and of a SENTINEL SET of down-after-milliseconds.
	Watches() []Watch

	// Steer takes a monitored name out of the agent's hands, or updates the view
	// of one already taken. Queries answer from view by the time it returns.
	//
	// For a steered name the agent starts no failover, gives no vote, takes no
	// configuration from a hello, and never reconfigures a member. It ignores a
	// hello that names another master, for that may come from another group of
	// the same name. It sends its own hello through the master alone, while that
	// is not down, and straight to the sentinels that it knows. SENTINEL RESET
	// keeps the members; SENTINEL REMOVE is refused.
	//
	// It emits the usual events, and runs the usual scripts, for what changed
	// since the last view: +sdown, +odown and their opposites, +new-epoch,
	// +switch-master followed by +slave for each replica. It goes on probing for
	// the sake of the fields it reports. Replicas that are not members are found
	// by INFO as usual, and repointed after a switch.
	Steer(name string, view View, operator Operator)

	// Revise has every overview of a name, steered or not, pass through revise,
	// which is called with no lock held.
	Revise(name string, revise func(*overview.Group))
}

// Streams carries other protocols over the sentinel port, behind its
// authentication and TLS.
type Streams interface {
	// Listen accepts the connections that peers Dial for protocol, a short
	// lower-case word. Until it is called, and after the listener is closed, such
	// peers get an error.
	Listen(protocol string) net.Listener
	// Dial connects to the sentinel at addr with the credentials and TLS that the
	// agent uses for its peers, and upgrades the connection to a raw stream. ctx
	// bounds only the setting up.
	Dial(ctx context.Context, addr, protocol string) (net.Conn, error)
}

// Watch describes one monitored master.
type Watch struct {
	Name string
	// Master is the address that the agent gives to clients.
	Master    string
	DownAfter time.Duration
	Quorum    int
	// Epoch is the agent's current epoch. A new group starts above it, so that
	// Redis Sentinels believe its hellos.
	Epoch uint64
	// Peers are the addresses of the other sentinels known for this master, from
	// hellos and from known-sentinel lines.
	Peers []string
}

// View is what a group wants its agent to tell clients and peers.
type View struct {
	// Master is the data address of the last master known to have served. It is
	// empty if there has been none: the agent keeps the address it has.
	Master string
	// Epoch is that master's configuration epoch.
	Epoch uint64
	// Down means that no master is serving as far as this member knows. It alone
	// sets s_down and o_down on the master.
	Down bool
	// Members lists the roster, the master and this member included. Their nodes
	// are listed as replicas at once. An address that leaves the list is dropped
	// from the replicas or the sentinels.
	Members []Member
}

// Member is one entry of a View.
type Member struct {
	Node  string
	Agent string
	// Down flags the node s_down whatever answers at its address.
	Down bool
}

// Operator carries out what operators ask of a steered name. Its methods may
// wait for other members, so the agent calls them with no lock held. An error
// that starts with an upper-case code (NOGOODSLAVE, INPROG, NOQUORUM) is the
// reply as it stands; any other follows ERR.
type Operator interface {
	// Failover serves SENTINEL FAILOVER name [FORCE | COORDINATED] [TO host port].
	// It returns once the switch has begun. target is a data address or empty.
	Failover(ctx context.Context, target string, force bool) error
	// Forget serves SENTINEL FORGET name member, where member is an id, a data
	// address or a sentinel address.
	Forget(ctx context.Context, member string) error
	// Maintain serves SENTINEL MAINTENANCE name milliseconds. Zero ends it.
	Maintain(length time.Duration) error
	// CheckQuorum serves SENTINEL CKQUORUM: the text after "OK ", or the error.
	CheckQuorum() (string, error)
	// Describe serves SENTINEL GROUP name: the group's status, a JSON document
	// that goes out as one bulk string.
	Describe() []byte
}
