package aof

import (
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/settings"
)

// maxPending bounds the bytes that wait for the disk. Past it Append waits too
// or, if the disk is failing, the Log gives up.
const maxPending = 64 << 20

// Options may change while a Log runs.
type Options struct {
	Fsync settings.Fsync
	// NoSyncOnRewrite suspends the sync of everysec during a Rewrite.
	NoSyncOnRewrite bool
	// Timestamps adds the comments by which redis-check-aof cuts at a time.
	Timestamps bool
}

// A Log appends commands to the last part. Appending only copies them; one
// goroutine writes and syncs whatever has gathered, so a single sync serves
// all the commands that arrived during the one before.
//
// A Log is in one of three states:
//
//	stopped   it drops what it is given: at first, after Stop, and when it has
//	          given up on a disk
//	detached  it writes a part that follows a base not yet on disk
//	attached  it writes a part that the manifest lists
//
// Resume attaches it. A Rewrite detaches a stopped Log and then attaches it.
// The caller keeps Append, Resume, Stop and BeginRewrite in the stream's order.
type Log struct {
	onLogged func()
	logged   atomic.Int64
	running  sync.WaitGroup
	closed   chan struct{}

	mu       sync.Mutex
	work     sync.Cond // for the writer
	moved    sync.Cond // for those who wait for the writer
	options  Options
	parts    []*Part // those still open, oldest first
	tail     *Part   // takes what is appended; nil when stopped
	owed     bool    // the files on disk are behind what the node must keep
	err      error   // why writing fails; nil once it works again
	size     int64   // of the files, with what is pending
	rewrites int     // under way
	stamped  int64   // the second of the last timestamp
}

// A Part is an open file of commands.
type Part struct {
	dir  *Dir
	file file
	out  *durable.AppendFile

	// The rest is guarded by Log.mu.
	pending []byte
	// next is where in the stream the next command is expected; one from
	// elsewhere needs a note.
	next Position
	// How far in the stream the part has come.
	appended, written, synced int64
	// The same in bytes of the file, since it was opened.
	appendedBytes, writtenBytes, syncedBytes int64

	attached bool
	begun    bool // earlier parts are closed, and this one is listed if attached
	wantSync bool
	stopped  bool // not worth another try after an error
	dropped  bool // to be closed as it is
}

// NewLog returns a stopped Log. onLogged is called whenever Logged may have
// moved, and must not wait for a caller of the Log's methods.
func NewLog(options Options, onLogged func()) *Log {
	l := &Log{options: options, onLogged: onLogged, closed: make(chan struct{})}
	l.work.L, l.moved.L = &l.mu, &l.mu
	l.logged.Store(math.MaxInt64)
	l.running.Go(l.writeParts)
	l.running.Go(l.syncEverySecond)
	return l
}

// Logged returns the offset up to which the stream is as safe as the policy
// makes it: synced under always, and otherwise written, which outlives the
// process. It is math.MaxInt64 when there is nothing to wait for. It takes no lock.
func (l *Log) Logged() int64 { return l.logged.Load() }

// OnDisk is Logged where that counts only what is synced, and otherwise 0.
func (l *Log) OnDisk() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.options.Fsync == settings.FsyncAlways && l.attached() {
		return l.parts[0].synced
	}
	return 0
}

// Status is the state of a Log.
type Status struct {
	Stopped, Attached bool
	// Durable means that Logged counts only what is synced, and the disk works.
	Durable bool
	// Owed means that the files lack data that they should have; see Stop.
	Owed          bool
	Err           error
	Size, Pending int64
}

// Status returns the present state.
func (l *Log) Status() Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	return Status{
		Stopped: l.tail == nil, Attached: l.attached(), Owed: l.owed, Err: l.err,
		Durable: l.options.Fsync == settings.FsyncAlways && (l.attached() || l.owed) && l.err == nil,
		Size:    l.size, Pending: int64(l.pending()),
	}
}

// Configure replaces the options.
func (l *Log) Configure(options Options) {
	l.mu.Lock()
	defer l.unlock()
	l.options = options
	l.work.Signal()
}

// Resume attaches a stopped Log to Dir.LastPart. The files, of the given size,
// hold the stream up to offset.
func (l *Log) Resume(p *Part, offset, size int64) {
	l.mu.Lock()
	defer l.unlock()
	p.attached, l.size = true, size
	l.start(p, offset)
}

// Append adds whole commands that begin at the given position.
func (l *Log) Append(commands []byte, at Position) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.tail != nil && len(l.tail.pending) > maxPending {
		l.moved.Wait()
	}
	p := l.tail
	if p == nil {
		return
	}
	before := len(p.pending)
	if l.options.Timestamps {
		if now := time.Now().Unix(); now != l.stamped {
			p.pending, l.stamped = fmt.Appendf(p.pending, "#TS:%d\r\n", now), now
		}
	}
	if at.ID == "" || at.ID != p.next.ID || at.Offset != p.next.Offset {
		p.pending = appendNote(p.pending, at)
	}
	p.pending = append(p.pending, commands...)
	if p.next = at; at.ID != "" {
		p.next.Offset += int64(len(commands))
		p.appended = p.next.Offset
	}
	p.appendedBytes += int64(len(p.pending) - before)
	l.size += int64(len(p.pending) - before)
	l.work.Signal()
}

// Sync waits until all that was appended is on disk, or writing fails.
func (l *Log) Sync() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if p := l.tail; p != nil {
		p.wantSync = true
		l.work.Signal()
		for p.wantSync && !p.dropped && l.err == nil {
			l.moved.Wait()
		}
	}
	return l.err
}

// Stop ends the log; what was appended is still written and synced. With owed,
// the node's data has been replaced, and under the policy always nothing counts
// as logged until a Rewrite has put the new data on disk.
func (l *Log) Stop(owed bool) {
	l.mu.Lock()
	defer l.unlock()
	l.stop()
	if l.owed = owed; !owed {
		l.err = nil
	}
}

// Close stops the Log and waits for its files to be closed.
func (l *Log) Close() {
	l.mu.Lock()
	l.stop()
	close(l.closed)
	// Logged stays as it is: what was not logged by now must not be released.
	l.mu.Unlock()
	l.running.Wait()
}

func (l *Log) start(p *Part, offset int64) {
	p.appended, p.written, p.synced = offset, offset, offset
	l.parts, l.tail, l.stamped = append(l.parts, p), p, 0
	l.work.Signal()
}

func (l *Log) stop() {
	for _, p := range l.parts {
		p.stopped = true
	}
	l.tail = nil
	l.work.Signal()
	l.moved.Broadcast()
}

// giveUp abandons the open parts after an error that trying again cannot mend.
// The listed files keep what they have, and only a Rewrite goes on from there.
func (l *Log) giveUp(err error) {
	l.owed = l.owed || l.attached()
	l.err = err
	l.stop()
	l.dropStopped()
}

// dropStopped drops the stopped parts together: one that followed a part with
// a hole would turn the hole into a gap in the data.
func (l *Log) dropStopped() {
	for _, p := range l.parts {
		if p.stopped {
			p.dropped, p.pending = true, nil
		}
	}
}

func (l *Log) attached() bool { return l.tail != nil && l.tail.attached }

func (l *Log) pending() (bytes int) {
	for _, p := range l.parts {
		bytes += len(p.pending)
	}
	return bytes
}

// unlock publishes the effects of a change of state, and releases mu.
func (l *Log) unlock() {
	offset := l.safeOffset()
	moved := !l.isClosed() && l.logged.Swap(offset) != offset
	l.moved.Broadcast()
	l.mu.Unlock()
	if moved {
		l.onLogged()
	}
}

func (l *Log) safeOffset() int64 {
	always := l.options.Fsync == settings.FsyncAlways
	switch {
	case always && l.attached():
		return l.parts[0].synced
	case always && l.owed:
		return 0
	case l.attached() && l.err == nil:
		return l.parts[0].written
	default:
		return math.MaxInt64
	}
}

func (l *Log) isClosed() bool {
	select {
	case <-l.closed:
		return true
	default:
		return false
	}
}
