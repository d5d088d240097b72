package bus

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/picket-ha/picket/cluster/internal/machine"
	"github.com/picket-ha/picket/internal/control"
)

const (
	// defaultSendLimit stands in for cluster-link-sendbuf-limit 0.
	defaultSendLimit = 256 << 20
	linkIdle         = 2 * time.Minute
	// meetIdle is short because a node that answers gets a link under its ID.
	meetIdle = time.Second
	// batchSize is the most that small frames are joined into for one write.
	batchSize = 32 << 10
)

var errMoved = errors.New("another node has taken this address")

// route is what a link is for. The ID is empty for a MEET.
type route struct {
	id   machine.ID
	addr string
	why  purpose
}

// link is an outbound stream and the frames that wait for it. One that fails
// drops them, as a network would; the next frame opens a new link.
type link struct {
	cancel context.CancelFunc
	wake   chan struct{}

	// The session's lock guards the rest.
	queue  [][]byte
	queued int64 // bytes, with those being written
	since  time.Time
}

// Send queues a message.
func (b *Bus) Send(e machine.Envelope) {
	b.counts.sent.Add(1)
	b.session.Load().enqueue(route{e.To, e.Addr, forMessages}, appendField(nil, e.Message.Encode()))
}

// Publish queues a publication for some nodes, which share one copy.
func (b *Bus) Publish(p control.Publication, to []*machine.Node) {
	if len(to) == 0 {
		return
	}
	kind := []byte{0}
	if p.Sharded {
		kind[0] = 1
	}
	frame := appendField(appendField(appendField(nil, kind), p.Channel), p.Message)
	for _, n := range to {
		b.session.Load().enqueue(route{n.ID, n.BusAddr, forPublications}, frame)
	}
}

// Redial drops the links that carry messages to a node.
func (b *Bus) Redial(id machine.ID) {
	s := b.session.Load()
	s.mu.Lock()
	defer s.mu.Unlock()
	for at, l := range s.links {
		if at.id == id && at.why == forMessages {
			s.drop(at, l)
		}
	}
}

func (s *session) drop(at route, l *link) {
	if l.cancel(); s.links[at] == l {
		delete(s.links, at)
	}
}

func (s *session) enqueue(at route, frame []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.links[at]
	if l != nil && l.queued > cmp.Or(s.opts.Settings().Cluster.SendLimit, defaultSendLimit) {
		s.counts.overflows.Add(1)
		s.warn("Dropping a link of the cluster bus that is over cluster-link-sendbuf-limit", "peer", at.addr)
		s.drop(at, l)
		l = nil
	}
	if l == nil {
		ctx, cancel := context.WithCancel(s.ctx)
		l = &link{cancel: cancel, wake: make(chan struct{}, 1)}
		s.links[at] = l
		s.tasks.Go(func() { s.run(ctx, at, l) })
	}
	l.queue, l.queued = append(l.queue, frame), l.queued+int64(len(frame))
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

func (s *session) run(ctx context.Context, at route, l *link) {
	conn, err := s.dial(ctx, at.addr, at.id, at.why)
	if err == nil {
		err = s.carry(ctx, conn, at, l)
	}
	s.mu.Lock()
	s.drop(at, l)
	s.mu.Unlock()
	if s.report(at.addr, err); conn != nil && err != nil && at.why == forMessages {
		s.opts.OnEvent(machine.Disconnected{Node: at.id})
	}
}

func (s *session) carry(ctx context.Context, conn *stream, at route, l *link) error {
	defer conn.end()
	defer context.AfterFunc(ctx, func() { conn.end() })()
	s.mu.Lock()
	l.since = time.Now()
	s.mu.Unlock()
	// Nothing comes back, so the end of a read is the end of the peer.
	ended := make(chan struct{})
	s.tasks.Go(func() {
		_, _ = conn.Read(make([]byte, 1))
		close(ended)
	})
	patience := linkIdle
	if at.id == "" {
		patience = meetIdle
	}
	for idle := false; ; {
		s.mu.Lock()
		frames := l.queue
		if l.queue = nil; idle && frames == nil {
			s.drop(at, l) // under the lock, so that no frame is queued in vain
		}
		s.mu.Unlock()
		written, err := writeFrames(conn, frames)
		if err != nil {
			return err
		}
		s.mu.Lock()
		l.queued -= written
		s.mu.Unlock()
		select {
		case <-l.wake:
			idle = false
		case <-time.After(patience):
			idle = true
		case <-ended:
			return io.EOF
		case <-ctx.Done():
			return nil
		}
	}
}

func writeFrames(conn *stream, frames [][]byte) (written int64, err error) {
	for len(frames) > 0 {
		count, size := 1, len(frames[0])
		for ; count < len(frames) && size+len(frames[count]) <= batchSize; count++ {
			size += len(frames[count])
		}
		batch := frames[0]
		if count > 1 {
			batch = slices.Concat(frames[:count]...)
		}
		if _, err := conn.Write(batch); err != nil {
			return written, err
		}
		frames, written = frames[count:], written+int64(size)
	}
	return written, nil
}

// Link describes a stream that carries messages.
type Link struct {
	Node     machine.ID
	Outbound bool
	Since    time.Time
	// Queued is the bytes that wait to be sent.
	Queued int64
}

// Links lists those that are open to or from a member, in the order of the IDs.
func (b *Bus) Links() (links []Link) {
	s := b.session.Load()
	s.mu.Lock()
	defer s.mu.Unlock()
	for at, l := range s.links {
		if at.why == forMessages && !l.since.IsZero() && b.knows(at.id) {
			links = append(links, Link{at.id, true, l.since, l.queued})
		}
	}
	for c, since := range s.accepted {
		if b.knows(c.peer) {
			links = append(links, Link{Node: c.peer, Since: since})
		}
	}
	slices.SortStableFunc(links, func(a, b Link) int { return cmp.Compare(a.Node, b.Node) })
	return links
}
