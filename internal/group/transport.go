package group

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/group/protocol"
)

const (
	streamProtocol = "group"
	wireFormat     = 1
	maxLine        = 256 << 10
	// maxLinks bounds the addresses that messages are on their way to.
	maxLinks = 256
	// idleTimeout closes a link that has had nothing to carry.
	idleTimeout = time.Minute
)

// transport carries messages between members, over streams on the sentinel port.
// A stream runs one way: a preamble, then a line of JSON for each message. The
// receiver sends back a byte for each line, which shows the sender a dead stream
// long before TCP would. Delivery is at most once; the protocol repeats itself.
type transport struct {
	streams  control.Streams
	preamble preamble
	log      *slog.Logger
	deliver  func(*protocol.Message)

	// reachedAt is the last address, other than loopback, at which a peer reached
	// this host.
	reachedAt atomic.Pointer[net.IP]

	mu      sync.Mutex
	ctx     context.Context // nil until started
	workers *sync.WaitGroup
	links   map[string]*link
}

// preamble opens a stream.
type preamble struct {
	Format int    `json:"format"`
	Name   string `json:"name"`
}

func newTransport(streams control.Streams, name string, log *slog.Logger, deliver func(*protocol.Message)) *transport {
	return &transport{streams: streams, preamble: preamble{wireFormat, name}, log: log, deliver: deliver, links: map[string]*link{}}
}

// start runs the transport on workers until ctx ends.
func (t *transport) start(ctx context.Context, workers *sync.WaitGroup) {
	listener := t.streams.Listen(streamProtocol)
	context.AfterFunc(ctx, func() { listener.Close() })
	t.mu.Lock()
	defer t.mu.Unlock()
	t.ctx, t.workers = ctx, workers
	for _, l := range t.links {
		workers.Go(l.run)
	}
	workers.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			workers.Go(func() { t.serve(conn) })
		}
	})
}

// send queues a message, or drops it if the way to addr is blocked.
func (t *transport) send(addr string, msg *protocol.Message) {
	t.mu.Lock()
	defer t.mu.Unlock()
	l := t.links[addr]
	if l == nil {
		if len(t.links) == maxLinks {
			return
		}
		l = newLink(t, addr)
		t.links[addr] = l
		if t.ctx != nil {
			t.workers.Go(l.run)
		}
	}
	select {
	case l.queue <- msg:
	default:
	}
}

// retire forgets a link, unless a message has just come for it.
func (t *transport) retire(l *link) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(l.queue) > 0 {
		return false
	}
	delete(t.links, l.addr)
	return true
}

// heardFrom ends any pause in dialling a peer that has shown itself.
func (t *transport) heardFrom(addr string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if l := t.links[addr]; l != nil {
		l.failures.Store(0)
	}
}

func (t *transport) serve(conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(t.ctx, func() { conn.Close() })()
	if local, ok := conn.LocalAddr().(*net.TCPAddr); ok && !local.IP.IsLoopback() {
		t.reachedAt.Store(&local.IP)
	}
	if err := t.receive(conn); err != nil {
		t.log.Warn("Closing a group stream", "peer", conn.RemoteAddr(), "reason", err)
	}
}

// receive delivers a stream's messages. It returns an error only for bad content.
func (t *transport) receive(conn net.Conn) error {
	lines := bufio.NewScanner(conn)
	lines.Buffer(nil, maxLine)
	next := func() bool { return conn.SetDeadline(time.Now().Add(2*idleTimeout)) == nil && lines.Scan() }
	receipt := func() bool { _, err := conn.Write([]byte{'+'}); return err == nil }

	var opening preamble
	if next() {
		if err := json.Unmarshal(lines.Bytes(), &opening); err != nil {
			return err
		}
		if opening.Format != wireFormat {
			return fmt.Errorf("the peer speaks format %d, and this version %d", opening.Format, wireFormat)
		}
	}
	for next() && lines.Err() == nil && receipt() {
		if opening.Name != t.preamble.Name {
			continue // its sentinel and this one watch each other's groups
		}
		msg, err := decodeMessage(lines.Bytes())
		if err != nil {
			return err
		}
		t.heardFrom(msg.From.Agent)
		t.deliver(msg)
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("a message is longer than %d bytes", maxLine)
	}
	return nil
}

func decodeMessage(line []byte) (*protocol.Message, error) {
	msg := new(protocol.Message)
	if err := json.Unmarshal(line, msg); err != nil {
		return nil, err
	}
	return msg, msg.Validate()
}
