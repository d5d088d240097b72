package control

import (
	"log/slog"
	"syscall"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/settings"
)

// The types in this file go through the function Wire of a public package. They
// give the picket command more than other programs get, without making it public.

// Service is a node, an agent or both, as its process runs it.
type Service interface {
	// Ready is closed when its data is loaded.
	Ready() <-chan struct{}
	// Done is closed when it has stopped by itself, as on SHUTDOWN.
	Done() <-chan struct{}
	// Stop shuts down as the signal asks. After an error, such as a save that
	// failed, the service is still running.
	Stop(syscall.Signal) error
	// Close releases everything, and returns the error that stopped the
	// service, if one did.
	Close() error
}

// NodeParts are what a data node is made from.
type NodeParts struct {
	Settings *settings.Node
	Log      *slog.Logger
	// Held starts the node for a group: it serves nothing until it is told to.
	Held bool
	// Cluster drives a node that has cluster-enabled set.
	Cluster Cluster
}

// RunningNode is a data node that listens.
type RunningNode interface {
	Service
	Node
	// Role says what the node is good for. It waits for nothing.
	Role() overview.Role
	// Overview describes the node for operators. It takes the keyspace lock briefly,
	// and makes do with the last figures if a command does not let go of it.
	Overview() *overview.Node
}

// ClusterParts are what a node of a cluster is made from.
type ClusterParts struct {
	Settings *settings.Node
	Log      *slog.Logger
	// Disk holds the cluster-config-file.
	Disk durable.Disk
}

// RunningCluster is a data node that is on a cluster's bus. Its own two methods
// never wait for the keyspace lock.
type RunningCluster interface {
	RunningNode
	// ClusterOverview describes the cluster for operators.
	ClusterOverview() *overview.Cluster
	// CheckUp says why this node would refuse keys.
	CheckUp() error
}

// AgentParts are what an agent is made from.
type AgentParts struct {
	// File is the absolute path of the config file among the sources of Lines, or empty.
	File  string
	Lines []conf.Line
}

// LoadedAgent is an agent's settings together with the state that it last saved.
type LoadedAgent interface {
	// Settings are the directives that a data node has too.
	Settings() *settings.Common
	// Describe lists the settings in effect as lines of a config file, with secrets masked.
	Describe() []string
	// Start may be called once. join lists other agents to find.
	Start(log *slog.Logger, join []string) (RunningAgent, error)
}

// RunningAgent is an agent that listens.
type RunningAgent interface {
	Service
	Agent
	// Peers lists the addresses of the other Picket agents that gossip has found
	// alive, whatever masters they watch.
	Peers() []string
	// Overview describes each monitored master for operators. It waits for no node
	// and no disk, and holds the agent up for one master at a time.
	Overview() []overview.Group
}
