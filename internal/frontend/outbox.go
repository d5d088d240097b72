package frontend

import (
	"crypto/tls"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/socket"
)

const (
	// A client with this much unsent runs no more commands until it has read
	// half. Its input is still received, so a pipeline that is written whole
	// before any reply is read does not deadlock.
	congestedAt = 64 << 20
	writeChunk  = 1 << 20
	// lingerTime is how long a departing client may take over each chunk.
	lingerTime = 10 * time.Second
)

// outbox carries bytes to a socket without making the sender wait. It needs no
// lock from its callers.
//
// Positions count all the bytes ever added.
type outbox struct {
	conn   net.Conn
	plain  *socket.Conn // nil under TLS, whose writes cannot be tried
	unsent atomic.Int64

	mu        sync.Mutex
	changed   sync.Cond
	buf       []byte
	head      int   // buf[head:] is unsent
	sent      int64 // the position of buf[head]
	holds     []hold
	writing   bool
	throttled bool // the reader waits to be woken
	lingering bool
	closed    bool // takes no more bytes
}

// hold keeps back everything from a position on, until the Gate passes need.
// The holds of an outbox ascend in both.
type hold struct{ from, need int64 }

func (o *outbox) attach(conn net.Conn) {
	o.conn, o.changed.L = conn, &o.mu
	o.plain, _ = conn.(*socket.Conn)
}

func (o *outbox) size() int { return int(o.unsent.Load()) }

// add empties w into the outbox. If need is not zero and no earlier hold
// covers it, add makes a hold and returns its position.
func (o *outbox) add(w *resp.Writer, need int64) (from int64, held bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	from = o.sent + int64(len(o.buf)-o.head)
	switch {
	case o.closed:
		w.Swap(nil)
		return 0, false
	case len(o.buf) == 0:
		o.buf = w.Swap(o.buf)
	default:
		o.buf = append(o.buf, w.Bytes()...)
		w.Swap(reusable(w.Bytes()))
	}
	o.unsent.Store(int64(len(o.buf) - o.head))
	if held = need != 0 && (len(o.holds) == 0 || o.holds[len(o.holds)-1].need < need); held {
		o.holds = append(o.holds, hold{from, need})
	}
	return from, held
}

// lift ends the hold at a position, and so all before it.
func (o *outbox) lift(from int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	lifted := 0
	for lifted < len(o.holds) && o.holds[lifted].from <= from {
		lifted++
	}
	o.holds = slices.Delete(o.holds, 0, lifted)
}

// abandon drops everything from a held position on, and ends the connection
// once the rest is sent.
func (o *outbox) abandon(from int64) {
	o.mu.Lock()
	if !o.closed {
		o.buf, o.closed = o.buf[:o.head+int(from-o.sent)], true
		o.holds = nil
		o.unsent.Store(int64(len(o.buf) - o.head))
	}
	o.mu.Unlock()
	o.flush()
}

// abort closes the socket, which fails any read or write in progress.
func (o *outbox) abort() {
	if o.conn == nil {
		return
	}
	o.closeSocket()
	o.mu.Lock()
	defer o.mu.Unlock()
	o.buf, o.head, o.holds, o.closed = nil, 0, nil, true
	o.unsent.Store(0)
	o.changed.Broadcast()
}

// flush sends what is not held. What the socket does not take at once is left
// to a goroutine.
func (o *outbox) flush() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.writing {
		return
	}
	o.writing = true
	if chunk := o.sendable(); len(chunk) > 0 && o.plain != nil {
		o.mu.Unlock()
		n := o.plain.TryWrite(chunk)
		o.mu.Lock()
		o.advance(n)
	}
	if len(o.sendable()) > 0 {
		go o.drain() // the connection's goroutine waits for it in settle
		return
	}
	o.stopWriting()
}

func (o *outbox) stopWriting() {
	if o.writing = false; o.closed {
		o.closeSocket()
	}
	o.changed.Broadcast()
}

func (o *outbox) closeSocket() {
	conn := o.conn
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn() // closing TLS itself would write
	}
	conn.Close()
}

func (o *outbox) drain() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for chunk := o.sendable(); len(chunk) > 0; chunk = o.sendable() {
		if o.lingering {
			o.renewDeadline()
		}
		o.mu.Unlock()
		n, err := o.conn.Write(chunk)
		if err != nil {
			o.abort()
		}
		o.mu.Lock()
		o.advance(n)
	}
	o.stopWriting()
}

func (o *outbox) sendable() []byte {
	chunk := o.buf[o.head:]
	if len(o.holds) > 0 {
		chunk = chunk[:o.holds[0].from-o.sent]
	}
	return chunk[:min(len(chunk), writeChunk)]
}

func (o *outbox) advance(n int) {
	if o.buf == nil { // aborted during the write
		return
	}
	o.head, o.sent = o.head+n, o.sent+int64(n)
	rest := o.buf[o.head:]
	if len(rest) == 0 {
		o.buf, o.head = reusable(o.buf), 0
	} else if len(rest) <= o.head {
		o.buf, o.head = append(o.buf[:0], rest...), 0
	}
	o.unsent.Store(int64(len(rest)))
	if o.throttled && len(rest) < congestedAt/2 {
		o.throttled = false
		o.wakeReader()
	}
}

// congested reports whether the client must read before it may run more. If
// so, its reader is woken when it has.
func (o *outbox) congested() bool {
	if o.size() < congestedAt {
		return false
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.throttled = o.size() >= congestedAt
	return o.throttled
}

// settle waits until everything has been sent, or never will be.
func (o *outbox) settle() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.lingering = true
	o.renewDeadline()
	for o.writing || o.head < len(o.buf) {
		o.changed.Wait()
	}
	o.lingering = false
	_ = o.conn.SetWriteDeadline(time.Time{}) // fails only on a closed socket
}

func (o *outbox) renewDeadline() {
	_ = o.conn.SetWriteDeadline(time.Now().Add(lingerTime)) // fails only on a closed socket
}

// wakeReader makes the current or next read fail with a timeout.
func (o *outbox) wakeReader() {
	if o.conn != nil {
		_ = o.conn.SetReadDeadline(time.Unix(1, 0)) // fails only on a closed socket
	}
}
