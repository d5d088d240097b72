package replication

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/resp"
)

// FollowerState is how far a replica's sync has got.
type FollowerState int32

// The states, in order.
const (
	Waiting FollowerState = iota // for its snapshot to begin
	Receiving
	Online
)

// String spells the state as INFO does.
func (s FollowerState) String() string { return [...]string{"wait_bgsave", "send_bulk", "online"}[s] }

// FollowerStatus describes one replica to its master.
type FollowerStatus struct {
	Host  string
	Port  int
	State FollowerState
	// Offset is the last one acknowledged.
	Offset int64
	// Silence is the time since the last sign of life.
	Silence time.Duration
}

// maxAck bounds what a replica may send in one command.
const maxAck = 4 << 10

// Follower is a Master's end of the link to one replica.
type Follower struct {
	master *Master
	req    Request
	log    *slog.Logger
	ctx    context.Context
	cancel context.CancelCauseFunc

	continues string // the id under which a partial sync goes on
	feed      feed

	begun    chan struct{} // closed once from and snapshot are set, for a full sync
	from     Position
	snapshot io.Reader
	loaded   chan struct{} // closed at the first acknowledgement

	created time.Time
	state   atomic.Int32
	acked   atomic.Int64
	alive   atomic.Int64 // the last sign of life, from created
}

func newFollower(m *Master, req Request) *Follower {
	limits := m.opts.Limits()
	f := &Follower{
		master: m, req: req, created: time.Now(),
		log:   m.opts.Log.With("replica", net.JoinHostPort(req.Host, strconv.Itoa(req.Port))),
		begun: make(chan struct{}), loaded: make(chan struct{}),
		feed: feed{cursor: newCursor(m.opts.Stream, limits.Memory), dir: limits.Dir},
	}
	f.ctx, f.cancel = context.WithCancelCause(context.Background())
	return f
}

// Drop ends the link. It does not wait.
func (f *Follower) Drop(reason error) {
	f.cancel(reason)
	f.master.remove(f)
	f.master.opts.Stream.closeCursor(f.feed.cursor)
}

// Serve syncs the replica and then sends it the stream, until the link ends.
func (f *Follower) Serve(conn net.Conn) {
	var tasks sync.WaitGroup
	tasks.Go(func() { f.Drop(f.send(conn)) })
	tasks.Go(func() { f.Drop(f.readAcks(conn)) })
	f.Drop(f.supervise())
	conn.Close()
	tasks.Wait()
	f.feed.close()
	f.log.Info("Connection with replica lost", "reason", context.Cause(f.ctx))
}

func (f *Follower) status() FollowerStatus {
	return FollowerStatus{
		Host: f.req.Host, Port: f.req.Port, State: f.getState(), Offset: f.acked.Load(), Silence: f.silence(),
	}
}

func (f *Follower) getState() FollowerState      { return FollowerState(f.state.Load()) }
func (f *Follower) setState(state FollowerState) { f.state.Store(int32(state)) }

func (f *Follower) heard() { f.alive.Store(int64(time.Since(f.created))) }

func (f *Follower) silence() time.Duration {
	return time.Since(f.created) - time.Duration(f.alive.Load())
}

func (f *Follower) readAcks(conn net.Conn) error {
	in := resp.NewReader(conn)
	in.Limits = resp.Limits{Bulk: maxAck, Buffer: maxAck}
	for {
		if err := in.Fill(); err != nil {
			return err
		}
		f.heard() // a replica that is loading sends bare line feeds
		latest := int64(-1)
		for args, err := in.Next(); args != nil || err != nil; args, err = in.Next() {
			if err != nil {
				return err
			}
			if len(args) >= 3 && resp.Is(args[0], "replconf") && resp.Is(args[1], "ack") {
				offset, _ := resp.ParseInt(args[2])
				latest = max(latest, offset)
			}
		}
		if latest >= 0 && f.ctx.Err() == nil {
			f.acknowledge(latest)
		}
	}
}

func (f *Follower) acknowledge(offset int64) {
	if !f.hasLoaded() {
		close(f.loaded)
	}
	if offset > f.acked.Load() && offset <= f.master.opts.Stream.Position().Offset {
		f.acked.Store(offset)
		if f.req.OnAck != nil {
			f.req.OnAck(offset)
		}
	}
	f.master.opts.Acknowledged()
}

func (f *Follower) hasLoaded() bool {
	select {
	case <-f.loaded:
		return true
	default:
		return false
	}
}

// supervise bounds the memory and the time that the replica may cost.
func (f *Follower) supervise() error {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	var progress headway
	for {
		select {
		case <-f.ctx.Done():
			return nil
		case <-f.feed.cursor.overflow:
			if err := f.feed.spill(); err != nil {
				return err
			}
		case now := <-ticker.C:
			timeout := f.master.opts.Limits().Timeout
			behind, onDisk := f.feed.behind()
			if f.req.Legacy && f.getState() == Online && behind == 0 {
				f.heard()
			}
			if f.silence() > timeout {
				return errors.New("timed out")
			}
			if !onDisk || !f.hasLoaded() && !f.req.Legacy {
				progress = headway{}
			} else if !progress.made(now, behind, timeout) {
				return fmt.Errorf("it is %d bytes behind and has not gained in %v", behind, timeout)
			}
		}
	}
}

// headway tells whether a replica that is far behind will ever catch up.
type headway struct {
	since  time.Time
	behind int64
}

func (h *headway) made(now time.Time, behind int64, within time.Duration) bool {
	if h.since.IsZero() || behind < h.behind {
		*h = headway{now, behind}
	}
	return now.Sub(h.since) <= within
}
