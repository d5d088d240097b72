package replication

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// LinkState is how far a Replica has got.
type LinkState int32

// A Replica goes round the first four until it is stopped.
const (
	Down LinkState = iota
	Connecting
	Syncing
	Up
	// NoTail ends a Replica that may not sync in full and cannot continue.
	NoTail
	// Broken ends a Replica whose Target could not apply a command. An urgent one
	// syncs in full instead, if it may.
	Broken
)

const (
	firstRetry = 25 * time.Millisecond
	// An urgent Replica waits no longer than urgentRetry, unless a snapshot
	// has failed: each attempt at one is costly for the master.
	urgentRetry = 100 * time.Millisecond
	lastRetry   = time.Second
)

// Target is the node that a Replica fills. Once the Replica's context has ended
// under the lock, nothing more is installed, applied or reported.
type Target interface {
	sync.Locker
	// Load reads a snapshot, without the lock, and touches nothing. Its result
	// runs under the lock if the whole transfer was sound: it replaces the data
	// and restarts the Stream, or fails and does neither.
	Load(ctx context.Context, snapshot *bufio.Reader) (install func(id string, offset int64) error, err error)
	// Continue, under the lock, branches the Stream to the master's new id.
	Continue(id string)
	// Attach, under the lock, prepares to apply the stream that conn carries.
	Attach(conn net.Conn) Applier
	// Durable returns the highest offset that may be acknowledged, without the lock.
	Durable() int64
	// LinkChanged reports each state under the lock, with the cause if it is a failure.
	LinkChanged(state LinkState, cause error)
}

// Applier runs a master's commands. Its methods run under the Target's lock.
type Applier interface {
	// Begin precedes each batch, and reports false if the link is to end.
	Begin() bool
	// Paused reports that the batch must wait.
	Paused() bool
	// Apply runs a command, and adds its raw bytes to the Stream.
	Apply(args [][]byte, raw []byte) error
	// Fail follows an error from Apply. The data may no longer match the Stream.
	Fail(err error)
	// End follows each batch, and returns the Stream's offset.
	End() int64
	Close()
}

// ReplicaOptions say whom a Replica follows, and how.
type ReplicaOptions struct {
	Stream *Stream
	Target Target
	Log    *slog.Logger
	Dial   func(ctx context.Context) (net.Conn, error)
	// Greeting is asked before each attempt, so it may change.
	Greeting func() Greeting
	// Credentials, if set, must be accepted by the master. They also make the
	// Replica urgent: it retries sooner, and acknowledges every batch.
	Credentials string
	// TailOnly forbids a full sync.
	TailOnly bool
	// Failover asks the other node, in the first attempt, to become the master.
	Failover bool
}

// Greeting is what a replica tells its master, and how long it waits for it.
type Greeting struct {
	User, Password string
	// Host may be empty, for the address that the connection comes from.
	Host    string
	Port    int
	Timeout time.Duration
	// MaxCommand raises the size of the largest command accepted, which is 2 GiB.
	MaxCommand int64
}

// Replica keeps a node in step with a master. Its methods are safe for
// concurrent use.
type Replica struct {
	opts    ReplicaOptions
	ackWake chan struct{}

	created  time.Time
	heard    atomic.Int64 // the last read, from created
	received atomic.Int64 // bytes on the current connection
	waiting  atomic.Int64 // bytes of a batch that is paused
}

// NewReplica returns a Replica that does nothing until Run.
func NewReplica(opts ReplicaOptions) *Replica {
	return &Replica{opts: opts, ackWake: make(chan struct{}, 1), created: time.Now()}
}

// Run connects, syncs and follows, again and again, until ctx ends or the
// state is NoTail or Broken.
func (r *Replica) Run(ctx context.Context) {
	longest := lastRetry
	if r.urgent() {
		longest = urgentRetry
	}
	pause, logged := firstRetry, ""
	for {
		reached, err := r.attempt(ctx)
		r.opts.Failover = false
		state := Down
		if reached == NoTail || reached == Broken && !r.mends() {
			state = reached
		}
		if r.report(ctx, state, err) != nil || ctx.Err() != nil { // the report may stop the Replica
			return
		}
		if reached == Up {
			pause, logged = firstRetry, ""
		}
		if cause := describe(err); cause != logged {
			r.opts.Log.Warn("Connection with master lost or refused", "reason", cause)
			logged = cause
		}
		if reached == Syncing || reached == Broken {
			pause = lastRetry
		}
		if state != Down || !sleep(ctx, pause) {
			return
		}
		pause = min(2*pause, longest)
	}
}

// Acknowledge says that Target.Durable has moved. It does not block.
func (r *Replica) Acknowledge() { signal(r.ackWake) }

// Silence is the time since the master last sent anything.
func (r *Replica) Silence() time.Duration {
	return time.Since(r.created) - time.Duration(r.heard.Load())
}

// Received counts the bytes read on the current connection.
func (r *Replica) Received() int64 { return r.received.Load() }

// Waiting counts the bytes that have been read but that a pause holds back.
func (r *Replica) Waiting() int64 { return r.waiting.Load() }

func (r *Replica) urgent() bool { return r.opts.Credentials != "" }

// mends reports whether a full sync follows a command that could not be applied.
// A master that waits for acknowledgements would otherwise never answer again.
func (r *Replica) mends() bool { return r.urgent() && !r.opts.TailOnly }

// attempt is the life of one connection. It returns the last state reached.
func (r *Replica) attempt(ctx context.Context) (LinkState, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	conn, err := r.opts.Dial(ctx)
	if err != nil {
		return Down, err
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	l := newLink(r, conn)
	if err := r.report(ctx, Connecting, nil); err != nil {
		return Down, err
	}
	answer, err := l.handshake()
	switch {
	case errors.Is(err, ErrNoTail):
		return NoTail, err
	case err != nil:
		return Connecting, err
	case answer.full:
		if err := l.fullSync(ctx, answer); err != nil {
			return Syncing, err
		}
	default:
		r.opts.Log.Info("Successful partial resynchronization with master")
	}
	return l.follow(ctx, cmp.Or(answer.id, r.opts.Stream.Position().ID))
}

// locked runs step under the Target's lock, unless the Replica has been stopped.
func (r *Replica) locked(ctx context.Context, step func()) error {
	r.opts.Target.Lock()
	defer r.opts.Target.Unlock()
	if err := ctx.Err(); err != nil {
		return err
	}
	step()
	return nil
}

func (r *Replica) report(ctx context.Context, state LinkState, cause error) error {
	return r.locked(ctx, func() { r.opts.Target.LinkChanged(state, cause) })
}

// describe leaves out the local port, so that a repeated failure reads the same.
func describe(err error) string {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err.Error()
	}
	return err.Error()
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
