package replication

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/picket-ha/picket/internal/resp"
)

const (
	// maxCommand is twice what a master lets its clients send by default.
	maxCommand = 2 << 30
	// pausePoll is how often a paused batch is tried again.
	pausePoll = 10 * time.Millisecond
)

// link is one connection of a Replica.
type link struct {
	*Replica
	conn net.Conn
	in   *bufio.Reader

	mu      sync.Mutex // guards writes, and the following
	applied int64
	acked   int64
	scratch []byte
}

func newLink(r *Replica, conn net.Conn) *link {
	l := &link{Replica: r, conn: conn}
	l.in = bufio.NewReaderSize(l, chunkSize)
	r.received.Store(0)
	return l
}

// Read fails if the master is silent for too long.
func (l *link) Read(p []byte) (int, error) {
	if err := l.conn.SetDeadline(time.Now().Add(l.opts.Greeting().Timeout)); err != nil {
		return 0, err
	}
	n, err := l.conn.Read(p)
	l.heard.Store(int64(time.Since(l.created)))
	l.received.Add(int64(n))
	return n, err
}

// fullSync replaces the data, but only with a snapshot that has arrived whole.
func (l *link) fullSync(ctx context.Context, from answer) error {
	l.opts.Log.Info("Full resync from master", "id", from.id, "offset", from.offset)
	if err := l.report(ctx, Syncing, nil); err != nil {
		return err
	}
	// A master that has sent everything hears nothing else while we load.
	defer every(keepAlivePeriod, nil, func() { _, _ = l.conn.Write([]byte("\n")) })() // the next read meets any error
	header, err := l.line()
	if err != nil {
		return err
	}
	snapshot, ended, err := l.frame(header)
	if err != nil {
		return err
	}
	l.opts.Log.Info("MASTER <-> REPLICA sync: Loading DB in memory")
	install, err := l.opts.Target.Load(ctx, snapshot)
	if err == nil {
		err = ended()
	}
	if err == nil {
		if stopped := l.locked(ctx, func() { err = install(from.id, from.offset) }); stopped != nil {
			return stopped
		}
	}
	if err != nil {
		return fmt.Errorf("the master's snapshot did not load, so the old data stays: %w", err)
	}
	l.opts.Log.Info("MASTER <-> REPLICA sync: Finished with success")
	return nil
}

// frame returns the snapshot that a header announces, and a check that it ended
// where it should.
func (l *link) frame(header []byte) (snapshot *bufio.Reader, ended func() error, err error) {
	errLength := errors.New("it does not end where the master said")
	if delimiter, ok := bytes.CutPrefix(header, []byte("$EOF:")); ok && len(delimiter) == IDLength {
		return l.in, func() error {
			trailer := make([]byte, IDLength)
			if _, err := io.ReadFull(l.in, trailer); err != nil || bytes.Equal(trailer, delimiter) {
				return err
			}
			return errLength
		}, nil
	}
	size, ok := resp.ParseInt(header[1:])
	if header[0] != '$' || !ok || size < 0 {
		return nil, nil, fmt.Errorf("expected a snapshot, got %.80q", header)
	}
	body := &io.LimitedReader{R: l.in, N: size}
	snapshot = bufio.NewReaderSize(body, chunkSize)
	return snapshot, func() error {
		if body.N > 0 || snapshot.Buffered() > 0 {
			return errLength
		}
		return nil
	}, nil
}

// follow applies the stream until the connection ends.
func (l *link) follow(ctx context.Context, id string) (LinkState, error) {
	target := l.opts.Target
	var applier Applier
	if err := l.locked(ctx, func() {
		if id != l.opts.Stream.Position().ID {
			target.Continue(id)
		}
		applier = target.Attach(l.conn)
		l.applied = applier.End()
		target.LinkChanged(Up, nil)
	}); err != nil {
		return Down, err
	}
	defer func() {
		target.Lock()
		defer target.Unlock()
		applier.Close()
	}()
	l.acknowledge(ctx, true)
	defer every(time.Second, l.ackWake, func() { l.acknowledge(ctx, true) })()

	readAhead, _ := l.in.Peek(l.in.Buffered())
	commands := resp.NewReader(io.MultiReader(bytes.NewReader(readAhead), l))
	commands.Limits.Buffer = max(maxCommand, l.opts.Greeting().MaxCommand)
	for {
		if err := commands.Fill(); err != nil {
			return Up, err
		}
		b := l.run(ctx, applier, commands)
		if b.err != nil {
			return b.state, b.err
		}
		l.mu.Lock()
		l.applied = b.end
		l.mu.Unlock()
		if b.asked || l.urgent() {
			l.acknowledge(ctx, b.asked)
		}
	}
}

// run applies a batch. During a pause it reads no more, so the rest of the
// stream waits at the master.
func (l *link) run(ctx context.Context, applier Applier, commands *resp.Reader) batch {
	defer l.waiting.Store(0)
	for {
		b := batch{state: Up}
		if err := l.locked(ctx, func() { b.apply(applier, commands) }); err != nil {
			b.err = err
		}
		if !b.paused {
			return b
		}
		l.waiting.Store(int64(len(commands.Buffered())))
		sleep(ctx, pausePoll)
	}
}

// batch is the outcome of applying all the commands that have arrived.
type batch struct {
	paused bool // nothing was applied
	state  LinkState
	err    error
	end    int64
	asked  bool // for an acknowledgement
}

func (b *batch) apply(applier Applier, commands *resp.Reader) {
	if !applier.Begin() {
		b.err = errors.New("closed by CLIENT KILL")
		return
	}
	if b.paused = applier.Paused(); b.paused {
		return
	}
	for {
		var args [][]byte
		if args, b.err = commands.Next(); args == nil {
			b.end = applier.End()
			return
		}
		b.asked = b.asked || len(args) > 1 && resp.Is(args[0], "replconf") && resp.Is(args[1], "getack")
		if b.err = applier.Apply(args, commands.Raw()); b.err != nil {
			b.state = Broken
			applier.Fail(b.err)
			return
		}
	}
}

// acknowledge tells the master how much is safe here; unless always, only if
// that is news. It never reads the Stream's own offset, which may by now belong
// to another history.
func (l *link) acknowledge(ctx context.Context, always bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	offset := max(min(l.applied, l.opts.Target.Durable()), 0)
	if ctx.Err() != nil || offset <= l.acked && !always {
		return
	}
	l.acked = offset
	l.scratch = resp.AppendCommand(l.scratch[:0], "REPLCONF", "ACK", strconv.FormatInt(offset, 10))
	if _, err := l.conn.Write(l.scratch); err != nil {
		l.conn.Close() // the reader reports it
	}
}

// every calls do at each period and each wake, until stop has returned.
func every(period time.Duration, wake <-chan struct{}, do func()) (stop func()) {
	var task sync.WaitGroup
	quit := make(chan struct{})
	task.Go(func() {
		ticker := time.NewTicker(period)
		defer ticker.Stop()
		for {
			select {
			case <-quit:
				return
			case <-ticker.C:
			case <-wake:
			}
			do()
		}
	})
	return func() {
		close(quit)
		task.Wait()
	}
}
