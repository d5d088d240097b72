package sentinel

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"sync"

	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/sentinel/internal/link"
)

// streams hands connections to the protocols that share the agent's port. A
// peer authenticates as for any command, and then sends SENTINEL STREAM.
type streams struct {
	mu        sync.Mutex
	listeners map[string]*streamListener
}

type streamListener struct {
	protocol string
	arrivals chan net.Conn
	ctx      context.Context
	cancel   context.CancelFunc
}

func (a *agent) Listen(protocol string) net.Listener {
	l := &streamListener{protocol: protocol, arrivals: make(chan net.Conn)}
	l.ctx, l.cancel = context.WithCancel(a.ctx)
	a.streams.mu.Lock()
	defer a.streams.mu.Unlock()
	if a.streams.listeners == nil {
		a.streams.listeners = map[string]*streamListener{}
	}
	a.streams.listeners[protocol] = l
	return l
}

func (l *streamListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.arrivals:
		return conn, nil
	case <-l.ctx.Done():
		return nil, net.ErrClosed
	}
}

func (l *streamListener) Close() error { l.cancel(); return nil }

func (l *streamListener) Addr() net.Addr { return &net.UnixAddr{Net: "stream", Name: l.protocol} }

// stream serves SENTINEL STREAM protocol.
func (a *agent) stream(r *frontend.Request) error {
	a.streams.mu.Lock()
	l := a.streams.listeners[string(r.Args[2])]
	a.streams.mu.Unlock()
	if l == nil || l.ctx.Err() != nil {
		return fmt.Errorf("this agent does not speak %.32q", r.Args[2])
	}
	r.Out.OK()
	r.Client.TakeOver(frontend.Peer, func(conn net.Conn) {
		// The port closes the connection when this function returns.
		lent, giveBack := context.WithCancel(a.ctx)
		defer giveBack()
		select {
		case l.arrivals <- lentConn{conn, giveBack}:
			<-lent.Done()
		case <-l.ctx.Done():
		}
	})
	return nil
}

type lentConn struct {
	net.Conn
	giveBack func()
}

func (c lentConn) Close() error {
	defer c.giveBack()
	return c.Conn.Close()
}

func (a *agent) Dial(ctx context.Context, addr, protocol string) (net.Conn, error) {
	a.port.Lock()
	commands := append(a.machine.PeerGreeting(protocol), []string{"SENTINEL", "STREAM", protocol})
	a.port.Unlock()
	conn, err := a.dial(ctx, addr)
	if err != nil {
		return nil, err
	}
	disarm := context.AfterFunc(ctx, func() { conn.Close() })
	in := link.NewReader(conn)
	replies, err := in.Call(conn, commands...)
	if !disarm() {
		err = ctx.Err()
	} else if err == nil {
		err = replies[len(replies)-1].Err()
	}
	if err != nil {
		conn.Close()
		return nil, fmt.Errorf("opening a %s stream to %s: %w", protocol, addr, err)
	}
	return dialledConn{conn, io.MultiReader(bytes.NewReader(in.Ahead()), conn)}, nil
}

// dialledConn first gives what the peer sent right behind its consent.
type dialledConn struct {
	net.Conn
	in io.Reader
}

func (c dialledConn) Read(p []byte) (int, error) { return c.in.Read(p) }
