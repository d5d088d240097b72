// Package gossip tells a node which other nodes exist, and carries short
// messages between them. It runs memberlist over streams that the caller dials
// and accepts, so it opens no port and has no secret of its own.
//
// Nodes that can reach each other, even through others, come to list the same
// members, also after a partition of any length. A member is known by its ID
// and may come back at another address. The list is a hint that lags behind the
// truth: never count a quorum from it.
//
// The caller owes authentication: every stream that it dials or passes to
// Accept is trusted.
package gossip

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"
)

const (
	// MaxMessage bounds one message, in bytes.
	MaxMessage = 32 << 10

	// maxMembers bounds the members of one network. Any more are ignored.
	maxMembers = 2048
	// maxName bounds an ID and a network's name.
	maxName = 255
)

// Options describe the local node.
type Options struct {
	// ID names this node, and no other, wherever it runs.
	ID string
	// Network keeps unrelated nodes apart: only those with the same one meet. It is
	// a short word.
	Network string
	// Addr is the host and port at which others dial this node. If the host
	// is empty, it is learned from the first stream to or from another node.
	Addr string
	// Dial returns a stream whose other end reaches Accept on the node at
	// addr. The context bounds the dialling only.
	Dial func(ctx context.Context, addr string) (net.Conn, error)
	// OnMessage, if set, receives what others Send. It may keep the message.
	// Calls for different senders are concurrent.
	OnMessage func(fromID string, message []byte)
	// Interval is the time between probes, one second by default. News
	// spreads in about a fifth of it; a dead node is dropped after about six.
	Interval time.Duration
	Log      *slog.Logger
}

// Node is the local member. Its methods are safe for concurrent use.
type Node struct {
	opts      Options
	list      *memberlist.Memberlist
	members   *members
	contacts  *contacts
	transport *transport
	tasks     *tasks

	// announcing is held from a change of the local entry until memberlist has it.
	announcing sync.Mutex
}

// Start begins to gossip, with whoever calls and with those that SetSeeds names.
func Start(opts Options) (*Node, error) {
	opts.Interval = cmp.Or(opts.Interval, time.Second)
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	self := Member{ID: opts.ID, Addr: opts.Addr}
	if err := self.validate(); err != nil {
		return nil, fmt.Errorf("gossip: %w", err)
	}
	n := &Node{opts: opts, tasks: newTasks(), contacts: newContacts(opts.Interval)}
	n.transport = newTransport(n)
	n.members = newMembers(n, self)

	// The lock keeps a stream from announcing an address before n.list is set.
	n.announcing.Lock()
	defer n.announcing.Unlock()
	var err error
	if n.list, err = memberlist.Create(n.config()); err != nil {
		n.tasks.stop()
		return nil, fmt.Errorf("gossip: %w", err)
	}
	n.tasks.spawn(n.rejoin)
	return n, nil
}

func (n *Node) config() *memberlist.Config {
	c := memberlist.DefaultLANConfig()
	c.Name = n.opts.ID
	c.Transport, c.RequireNodeNames = n.transport, true
	c.Delegate, c.Events, c.Alive = n.members, n.members, n.members
	c.ProbeInterval, c.ProbeTimeout = n.opts.Interval, n.opts.Interval/2
	c.GossipInterval, c.PushPullInterval = n.opts.Interval/5, 15*n.opts.Interval
	c.TCPTimeout = streamTimeout
	c.UDPBufferSize = MaxMessage / 2 // A stream has no MTU.
	c.EnableCompression = false
	c.Logger = log.New(debugWriter{n}, "", 0)
	return c
}

// Close ends all streams and waits for calls of Accept and OnMessage to
// return. To the others it looks like a crash.
func (n *Node) Close() {
	n.tasks.stop()
	_ = n.list.Shutdown() // Never fails.
}

// Self is this node as the others see it.
func (n *Node) Self() Member { return n.members.local() }

// Members lists the other nodes that seem alive, in the order of their IDs.
func (n *Node) Members() []Member { return n.members.others() }

// Changed receives a value after Members or Self has changed. It serves one
// reader; changes that come before it reads are reported once.
func (n *Node) Changed() <-chan struct{} { return n.members.changed }

// SetSeeds replaces the addresses to call on for as long as the node runs. New
// ones are called at once. The node's own may be among them.
func (n *Node) SetSeeds(addrs []string) { n.contacts.setSeeds(addrs) }

// Send queues a message for one member and never blocks. A message arrives at
// most once, and is lost if the member is unknown, unreachable or far behind.
func (n *Node) Send(id string, message []byte) error {
	if len(message) > MaxMessage {
		return fmt.Errorf("gossip: a message of %d bytes is over the limit of %d", len(message), MaxMessage)
	}
	n.transport.links.enqueue(id, encodeFrame(messageFrame, message))
	return nil
}

// Accept serves a stream that another node dialled, until it ends or the node
// is closed. It closes conn.
func (n *Node) Accept(conn net.Conn) {
	defer conn.Close()
	n.tasks.run(func(ctx context.Context) {
		defer context.AfterFunc(ctx, func() { conn.Close() })()
		if err := n.transport.serve(ctx, conn); err != nil {
			n.opts.Log.Debug("Gossip stream ended", "peer", conn.RemoteAddr(), "error", err)
		}
	})
}

// learnHost takes the local end of a stream for this node's host, if none was
// given. A loopback address serves only until a better one is seen.
func (n *Node) learnHost(local net.Addr) {
	seen, err := netip.ParseAddrPort(local.String())
	if err != nil || hasHost(n.opts.Addr) {
		return
	}
	ip := seen.Addr().Unmap().WithZone("")
	n.announcing.Lock()
	defer n.announcing.Unlock()
	host, port, _ := net.SplitHostPort(n.Self().Addr)
	if known, err := netip.ParseAddr(host); err != nil || known.IsLoopback() && !ip.IsLoopback() {
		n.members.moveLocal(net.JoinHostPort(ip.String(), port))
		// The error says only that the news has not spread yet.
		_ = n.list.UpdateNode(time.Nanosecond)
	}
}

func hasHost(addr string) bool { return !strings.HasPrefix(addr, ":") }

// debugWriter passes on memberlist's log. All of it is detail: its errors are
// the ordinary ones of reaching for a node that is down.
type debugWriter struct{ node *Node }

func (w debugWriter) Write(line []byte) (int, error) {
	// memberlist does not wait for its goroutines, so one may log after Close.
	w.node.tasks.run(func(context.Context) { w.node.opts.Log.Debug(strings.TrimSpace(string(line))) })
	return len(line), nil
}
