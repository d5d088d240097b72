package cluster

import (
	"cmp"
	"log/slog"
	"syscall"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server"
)

// Node is a running node of a cluster. Its methods are those of [server.Node].
type Node struct{ running control.RunningCluster }

// Start is [server.Start] with cluster-enabled set, whatever the options say. The
// node is a cluster of its own until it meets others. The caller must Close it.
func Start(o server.Options) (*Node, error) {
	log := cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	set, err := settings.EmbeddedNode(o.File, o.Directives, log)
	if err != nil {
		return nil, err
	}
	set.Cluster.Enabled = true
	running, err := Wire(control.ClusterParts{Settings: set, Log: log})
	if err != nil {
		return nil, err
	}
	return &Node{running}, nil
}

// Ready is closed once the node's files are loaded.
func (n *Node) Ready() <-chan struct{} { return n.running.Ready() }

// Done is closed once the node has stopped serving.
func (n *Node) Done() <-chan struct{} { return n.running.Done() }

// Shutdown saves as the settings say, and stops. After an error the node is still running.
func (n *Node) Shutdown() error { return n.running.Stop(syscall.SIGTERM) }

// Close stops the node without saving its data, and leaves the bus.
func (n *Node) Close() error { return n.running.Close() }
