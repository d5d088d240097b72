package gossip

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/internal/testkit/leakcheck"
)

func TestMain(m *testing.M) { leakcheck.Main(m) }

// host is a node behind a loopback listener.
type host struct {
	*Node
	addr     string
	inbox    chan string
	stop     func()
	isolated atomic.Bool
	accepted atomic.Int64
}

// hostConn fails while its host is isolated.
type hostConn struct {
	net.Conn
	host *host
}

func (c hostConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.host.isolated.Load() {
		return 0, errors.New("isolated")
	}
	return n, err
}

func (c hostConn) Write(p []byte) (int, error) {
	if c.host.isolated.Load() {
		return 0, errors.New("isolated")
	}
	return c.Conn.Write(p)
}

func startHost(t *testing.T, port int, opts Options, seeds ...string) *host {
	t.Helper()
	h := &host{addr: testkit.Addr(port), inbox: make(chan string, 1000)}
	listener, err := net.Listen("tcp", h.addr)
	if err != nil {
		t.Fatal(err)
	}
	opts.Addr, opts.Interval = fmt.Sprint(":", port), 50*time.Millisecond
	opts.OnMessage = func(from string, message []byte) {
		select {
		case h.inbox <- from + ":" + string(message):
		default:
		}
	}
	opts.Dial = func(ctx context.Context, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", addr)
		return hostConn{conn, h}, err
	}
	if h.Node, err = Start(opts); err != nil {
		t.Fatal(err)
	}
	h.SetSeeds(seeds)
	var serving sync.WaitGroup
	serving.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			serving.Go(func() {
				h.Accept(hostConn{conn, h})
				h.accepted.Add(1)
			})
		}
	})
	h.stop = sync.OnceFunc(func() {
		listener.Close()
		h.Close()
		serving.Wait()
	})
	t.Cleanup(h.stop)
	return h
}

// startChain starts hosts of which each has only the one before for a seed.
func startChain(t *testing.T, ids ...string) []*host {
	t.Helper()
	var hosts []*host
	var seeds []string
	for _, id := range ids {
		h := startHost(t, testkit.Port(t), Options{ID: id}, seeds...)
		hosts, seeds = append(hosts, h), []string{h.addr}
	}
	converge(t, hosts...)
	return hosts
}

// converge waits until each host lists just the others.
func converge(t *testing.T, hosts ...*host) {
	t.Helper()
	testkit.Eventually(t, func() error {
		for _, h := range hosts {
			var want []Member
			for _, other := range hosts {
				if other != h {
					want = append(want, Member{other.Self().ID, other.addr})
				}
			}
			if got := h.Members(); !slices.Equal(got, want) {
				return fmt.Errorf("%s lists %v, want %v", h.Self().ID, got, want)
			}
		}
		return nil
	})
}

func TestSeedsMayIncludeTheNodeAndStartLater(t *testing.T) {
	t.Parallel()
	portA, portB := testkit.Port(t), testkit.Port(t)
	a := startHost(t, portA, Options{ID: "a"}, testkit.Addr(portA), testkit.Addr(portB))
	testkit.Until(t, "a has called itself", func() bool { return a.accepted.Load() > 0 })
	converge(t, a, startHost(t, portB, Options{ID: "b"}))
}

func TestMessages(t *testing.T) {
	t.Parallel()
	hosts := startChain(t, "a", "b", "c")
	largest := strings.Repeat("x", MaxMessage)
	// A message is lost if a starved machine makes its recipient seem dead.
	testkit.Until(t, "a message reaches a", func() bool {
		return hosts[2].Send("a", []byte(largest)) == nil && len(hosts[0].inbox) > 0
	})
	if got := <-hosts[0].inbox; got != "c:"+largest {
		t.Errorf("a received %.20q", got)
	}
	if hosts[2].Send("a", make([]byte, MaxMessage+1)) == nil {
		t.Error("an oversized message was accepted")
	}
}

func TestRejoinAfterPartitionWithoutSeeds(t *testing.T) {
	t.Parallel()
	hosts := startChain(t, "a", "b", "c")
	for _, h := range hosts {
		h.SetSeeds(nil)
	}
	hosts[2].isolated.Store(true)
	converge(t, hosts[0], hosts[1])
	converge(t, hosts[2])
	hosts[2].isolated.Store(false)
	converge(t, hosts...)
}

func TestMemberReturnsAtAnotherAddress(t *testing.T) {
	t.Parallel()
	hosts := startChain(t, "a", "b", "c")
	hosts[2].stop()
	hosts[2] = startHost(t, testkit.Port(t), Options{ID: "c"}, hosts[0].addr)
	converge(t, hosts...)
}

func TestStrangersStayApart(t *testing.T) {
	t.Parallel()
	port := testkit.Port(t)
	a := startHost(t, testkit.Port(t), Options{ID: "a"})
	b := startHost(t, port, Options{ID: "b"}, a.addr)
	converge(t, a, b)
	b.stop()
	converge(t, a)

	squatter := startHost(t, port, Options{ID: "c"})
	foreign := startHost(t, testkit.Port(t), Options{ID: "d", Network: "other"})
	a.SetSeeds([]string{foreign.addr})
	testkit.Until(t, "a has called on both", func() bool { return squatter.accepted.Load() > 2 && foreign.accepted.Load() > 2 })
	for _, h := range []*host{a, squatter, foreign} {
		if members := h.Members(); len(members) != 0 {
			t.Errorf("%s lists %v", h.Self().ID, members)
		}
	}
}

func FuzzWire(f *testing.F) {
	f.Add(greeting{frames, "net", "a", "b"}.encode())
	f.Add(encodeFrame(messageFrame, []byte("hello")))
	f.Fuzz(func(t *testing.T, input []byte) {
		if g, err := readGreeting(bytes.NewReader(input)); err == nil && !bytes.HasPrefix(input, g.encode()) {
			t.Errorf("greeting %v was not in the input", g)
		}
		if kind, payload, err := readFrame(bytes.NewReader(input)); err == nil && !bytes.HasPrefix(input, encodeFrame(kind, payload)) {
			t.Errorf("frame %q was not in the input", payload)
		}
	})
}
