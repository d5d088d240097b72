package testkit

import (
	"net"
	"sync"
	"testing"
)

type linkState int

const (
	flowing linkState = iota
	stalled
	cut
)

// Proxy relays TCP connections from a loopback port to a target, as a link
// that a test can break.
type Proxy struct {
	Port int
	Addr string

	target   string
	listener net.Listener
	relays   sync.WaitGroup

	mu      sync.Mutex
	changed *sync.Cond
	state   linkState
	conns   map[net.Conn]struct{}
}

// NewProxy starts a proxy to the address target.
func NewProxy(t testing.TB, target string) *Proxy {
	t.Helper()
	port := Port(t)
	listener, err := net.Listen("tcp", Addr(port))
	must(t, err)
	p := &Proxy{Port: port, Addr: Addr(port), target: target, listener: listener, conns: map[net.Conn]struct{}{}}
	p.changed = sync.NewCond(&p.mu)
	p.relays.Go(p.accept)
	t.Cleanup(func() {
		listener.Close()
		p.Cut()
		p.relays.Wait()
	})
	return p
}

// Cut closes every connection, dropping what a stall held back, and closes new
// ones as they arrive.
func (p *Proxy) Cut() { p.enter(cut) }

// Stall holds back all bytes in both directions and closes nothing, as a
// partition does.
func (p *Proxy) Stall() { p.enter(stalled) }

// Resume ends a cut or a stall, delivering what was held back.
func (p *Proxy) Resume() { p.enter(flowing) }

func (p *Proxy) enter(state linkState) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state = state
	if state == cut {
		for conn := range p.conns {
			conn.Close()
		}
		clear(p.conns)
	}
	p.changed.Broadcast()
}

func (p *Proxy) accept() {
	for {
		client, err := p.listener.Accept()
		if err != nil {
			return
		}
		p.relays.Go(func() { p.relay(client) })
	}
}

func (p *Proxy) relay(client net.Conn) {
	defer p.drop(client)
	if !p.track(client) || !p.pass(client) {
		return
	}
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		return
	}
	defer p.drop(server)
	if p.track(server) {
		p.relays.Go(func() { p.pump(client, server) })
		p.pump(server, client)
	}
}

func (p *Proxy) pump(dst, src net.Conn) {
	defer p.drop(dst)
	buf := make([]byte, 32<<10)
	for {
		n, err := src.Read(buf)
		// A stall holds back the end of the stream too.
		if !p.pass(src) || err != nil {
			return
		}
		if _, err := dst.Write(buf[:n]); err != nil {
			return
		}
	}
}

// pass waits out a stall and reports whether conn has survived.
func (p *Proxy) pass(conn net.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	for {
		_, alive := p.conns[conn]
		if !alive || p.state != stalled {
			return alive
		}
		p.changed.Wait()
	}
}

func (p *Proxy) track(conn net.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.state != cut {
		p.conns[conn] = struct{}{}
	}
	return p.state != cut
}

func (p *Proxy) drop(conn net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	conn.Close()
	delete(p.conns, conn)
}
