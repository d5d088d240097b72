package group

import (
	"context"
	"encoding/json"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/group/protocol"
)

const (
	// stallTimeout is how long a dial or a message may go unanswered. After a
	// partition a new connection is quicker than TCP's next retransmission.
	stallTimeout = 2 * time.Second
	queueLength  = 64
	// Each failed dial adds redialStep to the pause before the next.
	redialStep = 20 * time.Millisecond
	maxRedial  = time.Second
)

// link sends messages to one address, connecting as needed.
type link struct {
	*transport
	addr  string
	queue chan *protocol.Message

	stream   *stream
	failures atomic.Int64
	failedAt time.Time
	reported bool
}

func newLink(t *transport, addr string) *link {
	return &link{transport: t, addr: addr, queue: make(chan *protocol.Message, queueLength)}
}

func (l *link) run() {
	defer l.hangUp()
	idle := time.NewTimer(idleTimeout)
	defer idle.Stop()
	for {
		select {
		case msg := <-l.queue:
			// A stream may have ended since its last use, as when the peer restarted.
			if !l.write(msg) && l.dial() {
				l.write(msg)
			}
		case <-idle.C:
			if l.retire(l) {
				return
			}
		case <-l.ctx.Done():
			return
		}
		idle.Reset(idleTimeout)
	}
}

func (l *link) write(msg *protocol.Message) bool {
	if l.stream != nil && l.stream.send(msg) != nil {
		l.hangUp()
	}
	return l.stream != nil
}

func (l *link) hangUp() {
	if l.stream != nil {
		l.stream.close()
		l.stream = nil
	}
}

func (l *link) dial() bool {
	if time.Since(l.failedAt) < min(time.Duration(l.failures.Load())*redialStep, maxRedial) {
		return false
	}
	ctx, cancel := context.WithTimeout(l.ctx, stallTimeout)
	defer cancel()
	conn, err := l.streams.Dial(ctx, l.addr, streamProtocol)
	if err == nil {
		l.stream, err = openStream(l.ctx, conn, l.preamble)
	}
	if err == nil {
		l.failures.Store(0)
		l.reported = false
		return true
	}
	l.failures.Add(1)
	l.failedAt = time.Now()
	if !l.reported && l.ctx.Err() == nil {
		l.reported = true
		l.log.Info("No group member answers", "addr", l.addr, "reason", err)
	}
	return false
}

// stream is the sending end of a connection.
type stream struct {
	conn    net.Conn
	encoder *json.Encoder
	unwatch func() bool
	reader  sync.WaitGroup

	mu          sync.Mutex
	unreceipted int
}

func openStream(ctx context.Context, conn net.Conn, opening preamble) (*stream, error) {
	s := &stream{conn: conn, encoder: json.NewEncoder(conn), unwatch: context.AfterFunc(ctx, func() { conn.Close() })}
	s.reader.Go(s.readReceipts)
	if err := s.encoder.Encode(opening); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *stream) send(msg *protocol.Message) error {
	if err := s.expect(1); err != nil {
		return err
	}
	return s.encoder.Encode(msg)
}

// expect changes the count of receipts awaited. While there are any, one must come
// within every stallTimeout.
func (s *stream) expect(change int) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := s.unreceipted
	s.unreceipted += change
	switch {
	case s.unreceipted <= 0:
		return s.conn.SetReadDeadline(time.Time{})
	case before == 0 || change < 0:
		return s.conn.SetReadDeadline(time.Now().Add(stallTimeout))
	default:
		return nil
	}
}

// readReceipts closes the connection when they stop, which fails the next send.
func (s *stream) readReceipts() {
	defer s.conn.Close()
	var receipts [queueLength]byte
	for {
		n, err := s.conn.Read(receipts[:])
		if err != nil || s.expect(-n) != nil {
			return
		}
	}
}

func (s *stream) close() {
	s.unwatch()
	s.conn.Close()
	s.reader.Wait()
}
