// Package bus connects the nodes of a cluster on their bus ports. Three kinds of
// stream share a port: gossip, the messages of the cluster's rules, and
// publications. The last two have links of their own to each node, so that
// neither a large publication nor gossip's opinion of a node holds up a heartbeat.
//
// Every stream begins with proof of the nodes' password, if they have one. Any
// node that gives it may send messages, since one may be a MEET. Only nodes that
// have been introduced may gossip and publish.
package bus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/picket-ha/picket/cluster/internal/machine"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/tlsconf"
)

const (
	// PortOffset leads from a client port to the default bus port.
	PortOffset = 10000
	// maxInbound bounds the streams served at once: one of each kind, and an
	// exchange of gossip, for every node.
	maxInbound  = 4 * machine.MaxNodes
	acceptPause = 100 * time.Millisecond
	// warnInterval is between complaints, since a node that is refused keeps trying.
	warnInterval = 10 * time.Second
)

// Options connect a Bus to its node. The handlers are called on the bus's own
// goroutines, which hold no lock.
type Options struct {
	Settings      func() *settings.Node
	TLS           *tlsconf.Store
	Log           *slog.Logger
	OnEvent       func(machine.Event)
	OnPublication func(control.Publication)
}

// Bus is one node's end. Its methods never wait for the network, apart from Close.
type Bus struct {
	opts      Options
	listeners []net.Listener
	ctx       context.Context
	cancel    context.CancelFunc
	tasks     sync.WaitGroup
	inbound   chan struct{} // holds a token for each stream

	session    atomic.Pointer[session]
	introduced atomic.Pointer[map[machine.ID]bool]
	warned     atomic.Int64
	counts     counters
}

// Traffic counts what has crossed the bus since the start.
type Traffic struct {
	// The bytes are those of every stream, without TCP's and TLS's own.
	BytesSent, BytesReceived       int64
	MessagesSent, MessagesReceived int64
	// Overflows counts the links that were dropped for being too far behind.
	Overflows int64
}

type counters struct{ bytesSent, bytesReceived, sent, received, overflows atomic.Int64 }

// Port returns the bus port that the settings ask for.
func Port(set *settings.Node) (int, error) {
	port, client := set.Cluster.Port, set.Port
	if set.Cluster.TLS && set.TLS.Port != 0 || client == 0 {
		client = set.TLS.Port
	}
	switch {
	case client == 0:
		return 0, errors.New("a node of a cluster needs port or tls-port")
	case port != 0:
		return port, nil
	case client+PortOffset > 65535:
		return 0, fmt.Errorf("port %d leaves no room for the cluster bus %d above it: set cluster-port", client, PortOffset)
	}
	return client + PortOffset, nil
}

// Listen opens the bus port on each bound address. Nothing is served until Become.
func Listen(port int, opts Options) (*Bus, error) {
	b := &Bus{opts: opts, inbound: make(chan struct{}, maxInbound)}
	b.ctx, b.cancel = context.WithCancel(context.Background())
	b.introduced.Store(&map[machine.ID]bool{})
	set := opts.Settings()
	for i, ip := range set.BoundIPs() {
		network := "tcp4"
		if strings.Contains(ip, ":") {
			network = "tcp6"
		}
		l, err := net.Listen(network, net.JoinHostPort(ip, strconv.Itoa(port)))
		if strings.HasPrefix(set.Bind[i], "-") && (errors.Is(err, syscall.EADDRNOTAVAIL) || errors.Is(err, syscall.EAFNOSUPPORT)) {
			continue
		}
		if err != nil {
			b.Close()
			return nil, fmt.Errorf("open the cluster bus: %w", err)
		}
		b.listeners = append(b.listeners, l)
	}
	return b, nil
}

// Close ends every stream and waits for the handlers to return.
func (b *Bus) Close() {
	b.cancel()
	for _, l := range b.listeners {
		l.Close()
	}
	b.tasks.Wait()
}

// Identity is who a node is on the bus.
type Identity struct {
	ID machine.ID
	// Addr is its bus address. The host is empty unless one is announced.
	Addr string
	// Resets tells one membership of a cluster from the next.
	Resets int
}

// Become starts afresh, without streams or gossip, if the identity is a new one.
// One goroutine at a time may call it, and must before it calls any other method.
func (b *Bus) Become(self Identity) {
	old := b.session.Load()
	if old != nil && old.Identity == self {
		return
	}
	b.session.Store(newSession(b, self))
	if old != nil {
		old.cancel()
		return
	}
	for _, l := range b.listeners {
		b.tasks.Go(func() { b.accept(l) })
	}
}

// Introduce names the nodes that belong to the cluster.
func (b *Bus) Introduce(ids []machine.ID) {
	introduced := make(map[machine.ID]bool, len(ids))
	for _, id := range ids {
		introduced[id] = true
	}
	b.introduced.Store(&introduced)
}

func (b *Bus) knows(id machine.ID) bool { return (*b.introduced.Load())[id] }

// Traffic returns the counts.
func (b *Bus) Traffic() Traffic {
	c := &b.counts
	return Traffic{c.bytesSent.Load(), c.bytesReceived.Load(), c.sent.Load(), c.received.Load(), c.overflows.Load()}
}

func (b *Bus) accept(l net.Listener) {
	for {
		conn, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			b.warn("The cluster bus cannot accept connections for now", "error", err)
			time.Sleep(acceptPause)
			continue
		}
		select {
		case b.inbound <- struct{}{}:
			b.tasks.Go(func() {
				b.session.Load().serve(conn)
				<-b.inbound
			})
		default:
			conn.Close()
		}
	}
}

func (b *Bus) warn(text string, args ...any) {
	now := time.Now().UnixNano()
	if last := b.warned.Load(); time.Duration(now-last).Abs() > warnInterval && b.warned.CompareAndSwap(last, now) {
		b.opts.Log.Warn(text, args...)
	}
}
