package gossip

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/hashicorp/memberlist"
)

const (
	// placeholder is every node's address as far as memberlist knows, and is
	// never dialled. memberlist wants an IP that is known at the start and
	// stays the same; ours may be a host name, come late or change. So the
	// real one travels in the metadata and the transport goes by name.
	placeholder = "127.0.0.1:1"

	streamTimeout = 10 * time.Second
	// maxExchange bounds what is read in one exchange: room for maxMembers
	// with the longest IDs and addresses.
	maxExchange = 2 << 20
	// maxExchanges bounds the exchanges served at once; more wait their turn.
	maxExchanges = 16
)

var errNoName = errors.New("a node must be addressed by name")

// transport is memberlist's network.
type transport struct {
	node      *Node
	links     links
	packets   chan *memberlist.Packet
	exchanges chan net.Conn
	slots     chan struct{}
}

var _ memberlist.NodeAwareTransport = (*transport)(nil)

func newTransport(node *Node) *transport {
	t := &transport{
		node:      node,
		packets:   make(chan *memberlist.Packet),
		exchanges: make(chan net.Conn),
		slots:     make(chan struct{}, maxExchanges),
	}
	t.links = links{transport: t, open: map[string]*link{}}
	return t
}

func (t *transport) FinalAdvertiseAddr(string, int) (net.IP, int, error) {
	addr := netip.MustParseAddrPort(placeholder)
	return addr.Addr().AsSlice(), int(addr.Port()), nil
}

func (t *transport) WriteToAddress(packet []byte, to memberlist.Address) (time.Time, error) {
	if len(packet) <= MaxMessage {
		t.links.enqueue(to.Name, encodeFrame(packetFrame, packet))
	}
	return time.Now(), nil
}

func (t *transport) DialAddressTimeout(to memberlist.Address, timeout time.Duration) (net.Conn, error) {
	return t.dial(to.Name, exchange, timeout)
}

func (t *transport) WriteTo([]byte, string) (time.Time, error)           { return time.Time{}, errNoName }
func (t *transport) DialTimeout(string, time.Duration) (net.Conn, error) { return nil, errNoName }
func (t *transport) PacketCh() <-chan *memberlist.Packet                 { return t.packets }
func (t *transport) StreamCh() <-chan net.Conn                           { return t.exchanges }
func (t *transport) Shutdown() error                                     { return nil }

// dial opens a stream to a member, named by its ID, or to a contact.
func (t *transport) dial(name string, why purpose, timeout time.Duration) (conn net.Conn, err error) {
	id, addr, isContact := strings.Cut(name, contactMark)
	if !isContact {
		member, known := t.node.members.find(id)
		if !known {
			return nil, fmt.Errorf("%s is not a member", id)
		}
		addr = member.Addr
	}
	err = net.ErrClosed
	t.node.tasks.run(func(ctx context.Context) {
		conn, err = t.open(ctx, addr, greeting{why, t.node.opts.Network, t.node.opts.ID, id}, timeout)
	})
	return conn, err
}

func (t *transport) open(ctx context.Context, addr string, g greeting, timeout time.Duration) (net.Conn, error) {
	deadline := time.Now().Add(timeout)
	dialling, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	raw, err := t.node.opts.Dial(dialling, addr)
	if err != nil {
		return nil, err
	}
	release := context.AfterFunc(ctx, func() { raw.Close() })
	conn := newStream(raw, func() { release() })
	_ = conn.SetDeadline(deadline) // greet reports a closed stream.
	if err := greet(conn, g); err != nil {
		conn.Close()
		return nil, err
	}
	t.node.learnHost(raw.LocalAddr())
	return conn, nil
}

// serve is the acceptor's side of a stream.
func (t *transport) serve(ctx context.Context, conn net.Conn) error {
	_ = conn.SetDeadline(time.Now().Add(streamTimeout)) // Read reports a closed stream.
	g, err := readGreeting(conn)
	if err == nil {
		err = t.admit(g)
	}
	if err != nil {
		_, _ = conn.Write(appendName(nil, err.Error())) // A courtesy.
		return err
	}
	t.node.learnHost(conn.LocalAddr())
	if _, err := conn.Write(appendName(nil, "")); err != nil {
		return err
	}
	if g.purpose == frames {
		return t.receive(ctx, conn, g.from)
	}
	return t.exchange(ctx, conn)
}

func (t *transport) admit(g greeting) error {
	switch self := &t.node.opts; {
	case g.network != self.Network:
		return errors.New("this node belongs to another network")
	case g.from == self.ID:
		return errors.New("this node has the caller's own ID")
	case g.to != "" && g.to != self.ID:
		// Answering would merge two networks because one reused an address.
		return errors.New("another node has taken this address")
	}
	return nil
}

func (t *transport) receive(ctx context.Context, conn net.Conn, from string) error {
	in := bufio.NewReader(conn)
	for {
		_ = conn.SetReadDeadline(time.Now().Add(2 * linkIdle)) // Read reports a closed stream.
		kind, payload, err := readFrame(in)
		switch {
		case err != nil:
			return err
		case kind == messageFrame && t.node.opts.OnMessage != nil:
			t.node.opts.OnMessage(from, payload)
		case kind == packetFrame && len(payload) > 0:
			select {
			case t.packets <- &memberlist.Packet{Buf: payload, From: conn.RemoteAddr(), Timestamp: time.Now()}:
			case <-ctx.Done():
				return nil
			}
		}
	}
}

// exchange lends conn to memberlist and waits until it is done.
func (t *transport) exchange(ctx context.Context, conn net.Conn) error {
	ctx, done := context.WithTimeout(ctx, streamTimeout)
	defer done()
	select {
	case t.slots <- struct{}{}:
		defer func() { <-t.slots }()
	case <-ctx.Done():
		return errors.New("too many exchanges at once")
	}
	select {
	case t.exchanges <- newStream(conn, done):
	case <-ctx.Done():
	}
	<-ctx.Done()
	return nil
}

// stream is a connection that yields at most maxExchange bytes and reports
// when it is closed.
type stream struct {
	net.Conn
	in      io.Reader
	onClose func()
}

func newStream(conn net.Conn, onClose func()) net.Conn {
	return &stream{Conn: conn, in: io.LimitReader(conn, maxExchange), onClose: onClose}
}

func (s *stream) Read(p []byte) (int, error) { return s.in.Read(p) }

func (s *stream) Close() error {
	defer s.onClose()
	return s.Conn.Close()
}
