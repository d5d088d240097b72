// Package gossip tells a node which other nodes exist, and carries short
// messages between them. It runs memberlist over streams that the caller dials
// and accepts, so it opens no port and has no secret of its own.
//
// Nodes that can reach each other, even through others, come to list the same
// members with the same metadata, also after a partition of any length. A
// member is known by its ID and may come back at another address. The list is
// a hint that lags behind the truth: never count a quorum from it.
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
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"
)

const (
	// MaxMeta bounds a member's metadata and its address together, in bytes.
	MaxMeta = memberlist.MetaMaxSize - 1
	// MaxMessage bounds one message, in bytes.
	MaxMessage = 32 << 10
	// MaxMembers bounds the members of one network. Any more are ignored.
	MaxMembers = 2048

	// maxName bounds an ID, a network's name and an address.
	maxName = 255
	// ipRoom is kept free in the metadata for a host that is yet to be learned.
	ipRoom = len("[ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff]")
)

// Options describe the local node.
type Options struct {
	// ID names this node, and no other, wherever it runs.
	ID string
	// Network keeps unrelated nodes apart: only those with the same one meet.
	Network string
	// Addr is the host and port at which others dial this node. If the host
	// is empty, it is learned from the first stream to or from another node.
	Addr string
	Meta []byte
	// Seeds are addresses to call on, for as long as the node runs. Its own
	// may be among them.
	Seeds []string
	// Dial returns a stream whose other end reaches Accept on the node at
	// addr. The context bounds the dialling only.
	Dial func(ctx context.Context, addr string) (net.Conn, error)
	// OnMessage, if set, receives what others Send and Broadcast. It may keep
	// the message. Calls for different senders are concurrent.
	OnMessage func(fromID string, message []byte)
	// Interval is the time between probes, one second by default. Metadata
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

// Start begins to gossip. It does not wait for a seed to answer.
func Start(opts Options) (*Node, error) {
	opts.Interval = cmp.Or(opts.Interval, time.Second)
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	if err := opts.validate(); err != nil {
		return nil, fmt.Errorf("gossip: %w", err)
	}
	n := &Node{opts: opts, tasks: newTasks(), contacts: newContacts(opts.Interval)}
	n.transport = newTransport(n)
	n.members = newMembers(n, Member{ID: opts.ID, Addr: opts.Addr, Meta: slices.Clone(opts.Meta)})

	// The lock keeps a stream from announcing an address before n.list is set.
	n.announcing.Lock()
	defer n.announcing.Unlock()
	var err error
	if n.list, err = memberlist.Create(n.config()); err != nil {
		n.tasks.stop()
		return nil, fmt.Errorf("gossip: %w", err)
	}
	n.SetSeeds(opts.Seeds)
	n.tasks.spawn(n.rejoin)
	return n, nil
}

func (o *Options) validate() error {
	if o.ID == "" || strings.ContainsAny(o.ID, "/"+contactMark) {
		return fmt.Errorf("%q cannot serve as an ID", o.ID)
	}
	if max(len(o.ID), len(o.Network), len(o.Addr)) > maxName {
		return fmt.Errorf("an ID, a network name or an address is longer than %d bytes", maxName)
	}
	if _, _, err := net.SplitHostPort(o.Addr); err != nil {
		return err
	}
	return o.checkMeta(o.Meta)
}

func (o *Options) checkMeta(meta []byte) error {
	room := MaxMeta - len(o.Addr)
	if !hasHost(o.Addr) {
		room -= ipRoom
	}
	if len(meta) > room {
		return fmt.Errorf("metadata of %d bytes is over the limit of %d", len(meta), room)
	}
	return nil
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

// SetMeta replaces this node's metadata. It does not wait for the others.
func (n *Node) SetMeta(meta []byte) error {
	if err := n.opts.checkMeta(meta); err != nil {
		return fmt.Errorf("gossip: %w", err)
	}
	n.announce(func(self *Member) { self.Meta = slices.Clone(meta) })
	return nil
}

// SetSeeds replaces the seeds. New ones are called at once.
func (n *Node) SetSeeds(addrs []string) { n.contacts.setSeeds(addrs) }

// Send queues a message for one member and never blocks. A message arrives at
// most once, and is lost if the member is unknown, unreachable or far behind.
// What must reach everyone in the end belongs in the metadata.
func (n *Node) Send(id string, message []byte) error {
	return n.send(message, Member{ID: id})
}

// Broadcast is Send to each of Members.
func (n *Node) Broadcast(message []byte) error { return n.send(message, n.Members()...) }

func (n *Node) send(message []byte, to ...Member) error {
	if len(message) > MaxMessage {
		return fmt.Errorf("gossip: a message of %d bytes is over the limit of %d", len(message), MaxMessage)
	}
	frame := encodeFrame(messageFrame, message)
	for _, member := range to {
		n.transport.links.enqueue(member.ID, frame)
	}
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

func (n *Node) announce(change func(self *Member)) {
	n.announcing.Lock()
	defer n.announcing.Unlock()
	if n.members.changeLocal(change) {
		// The error says only that the news has not spread yet.
		_ = n.list.UpdateNode(time.Nanosecond)
	}
}

// learnHost takes the local end of a stream for this node's host, if none was
// given. A loopback address serves only until a better one is seen.
func (n *Node) learnHost(local net.Addr) {
	seen, err := netip.ParseAddrPort(local.String())
	if err != nil || hasHost(n.opts.Addr) {
		return
	}
	ip := seen.Addr().Unmap().WithZone("")
	n.announce(func(self *Member) {
		host, port, _ := net.SplitHostPort(self.Addr)
		if known, err := netip.ParseAddr(host); err != nil || known.IsLoopback() && !ip.IsLoopback() {
			self.Addr = net.JoinHostPort(ip.String(), port)
		}
	})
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
