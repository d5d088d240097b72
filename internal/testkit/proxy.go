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
	only    string              // if set, the one caller whom the state concerns
	conns   map[net.Conn]string // with the IP address of the caller
}

// NewProxy starts a proxy to the address target.
func NewProxy(t testing.TB, target string) *Proxy {
	t.Helper()
	port := Port(t)
	listener, err := net.Listen("tcp", Addr(port))
	must(t, err)
	p := &Proxy{Port: port, Addr: Addr(port), target: target, listener: listener, conns: map[net.Conn]string{}}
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
func (p *Proxy) Cut() { p.enter(cut, "") }

// Stall holds back all bytes in both directions and closes nothing, as a
// partition does.
func (p *Proxy) Stall() { p.enter(stalled, "") }

// StallFrom is Stall for the connections from one IP address alone.
func (p *Proxy) StallFrom(ip string) { p.enter(stalled, ip) }

// Resume ends a cut or a stall, delivering what was held back.
func (p *Proxy) Resume() { p.enter(flowing, "") }

func (p *Proxy) enter(state linkState, only string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state, p.only = state, only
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
	caller := client.RemoteAddr().(*net.TCPAddr).IP.String()
	if !p.track(client, caller) || !p.pass(client) {
		return
	}
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		return
	}
	defer p.drop(server)
	if p.track(server, caller) {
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
		caller, alive := p.conns[conn]
		if !alive || p.state != stalled || p.only != "" && p.only != caller {
			return alive
		}
		p.changed.Wait()
	}
}

func (p *Proxy) track(conn net.Conn, caller string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.state != cut {
		p.conns[conn] = caller
	}
	return p.state != cut
}

func (p *Proxy) drop(conn net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	conn.Close()
	delete(p.conns, conn)
}
