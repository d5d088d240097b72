package server

import (
	"cmp"
	"log/slog"
	"syscall"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/settings"
)

// Options describe a node.
type Options struct {
	// File is a redis.conf, which CONFIG REWRITE writes to. It may be empty.
	File string
	// Directives are lines in that file's syntax, such as "port 7000", and apply
	// after it. Those about the process have no effect: its log, its pidfile,
	// daemonize, supervised and http-addr.
	Directives []string
	// Log is silent if nil.
	Log *slog.Logger
}

// Node is a running data node. Its methods are safe for concurrent use.
type Node struct{ running control.RunningNode }

// Start returns once the node listens. It may still be loading its files then.
// The caller must Close it. For cluster-enabled, see package cluster.
func Start(o Options) (*Node, error) {
	log := cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	set, err := settings.EmbeddedNode(o.File, o.Directives, log)
	if err != nil {
		return nil, err
	}
	running, err := Wire(control.NodeParts{Settings: set, Log: log})
	if err != nil {
		return nil, err
	}
	return &Node{running}, nil
}

// Ready is closed once the node's files are loaded.
func (n *Node) Ready() <-chan struct{} { return n.running.Ready() }

// Done is closed once the node has stopped serving: after Shutdown, the command
// SHUTDOWN, or a failure to load its files.
func (n *Node) Done() <-chan struct{} { return n.running.Done() }

// Shutdown does what SIGTERM does to redis-server: a master waits for its
// replicas, and the data is saved as the settings say. After an error the node
// is still running.
func (n *Node) Shutdown() error { return n.running.Stop(syscall.SIGTERM) }

// Close stops the node without saving, and releases its ports and files. It
// returns the error that stopped the node, if one did.
func (n *Node) Close() error { return n.running.Close() }
