package gossip

import (
	"context"
	"sync"
	"time"
)

const (
	// linkQueue bounds the frames that wait for one member; more are dropped.
	linkQueue = 256
	// linkIdle closes a link that has had nothing to carry, so that a node
	// in a large network does not keep a stream to every other.
	linkIdle = time.Minute
)

// links keeps an outbound stream of frames to each member in use. A link that
// fails drops its queue, as a network would; the next frame opens a new one.
type links struct {
	transport *transport
	mu        sync.Mutex
	open      map[string]*link
}

type link struct {
	queue chan []byte
	stop  chan struct{}
}

func (l *links) enqueue(id string, frame []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	to := l.open[id]
	if to == nil {
		if _, known := l.transport.node.members.find(id); !known {
			return
		}
		to = &link{queue: make(chan []byte, linkQueue), stop: make(chan struct{})}
		l.open[id] = to
		l.transport.node.tasks.spawn(func(ctx context.Context) { l.run(ctx, id, to) })
	}
	select {
	case to.queue <- frame:
	default:
	}
}

// drop gives up the link to a member that has died or moved.
func (l *links) drop(id string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if to := l.open[id]; to != nil {
		close(to.stop)
		delete(l.open, id)
	}
}

func (l *links) run(ctx context.Context, id string, to *link) {
	if err := l.carry(ctx, id, to); err != nil {
		l.transport.node.opts.Log.Debug("Gossip link failed", "member", id, "error", err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.open[id] == to {
		delete(l.open, id)
	}
}

func (l *links) carry(ctx context.Context, id string, to *link) error {
	conn, err := l.transport.dial(id, frames, streamTimeout)
	if err != nil {
		return err
	}
	defer conn.Close()
	for {
		select {
		case frame := <-to.queue:
			_ = conn.SetWriteDeadline(time.Now().Add(streamTimeout)) // Write reports a closed stream.
			if _, err := conn.Write(frame); err != nil {
				return err
			}
		case <-time.After(linkIdle):
			return nil
		case <-to.stop:
			return nil
		case <-ctx.Done():
			return nil
		}
	}
}
