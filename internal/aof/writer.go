package aof

import (
	"errors"
	"os"
	"time"

	"github.com/picket-ha/picket/internal/settings"
)

const (
	retryInterval = 100 * time.Millisecond
	// keptBuffer is the largest buffer that is kept for the next batch.
	keptBuffer = 4 << 20
)

// A batch is the writer's next piece of work on a part.
type batch struct {
	*Part
	bytes []byte
	end   int64 // the offset just past bytes
	list  bool  // add the part to the manifest first
	sync  bool
	asked bool // by Log.Sync
	last  bool // close the part afterwards
}

// writeParts does all writing, one part after the other. A part is synced and
// closed before the next is listed, so only the last listed can be incomplete.
func (l *Log) writeParts() {
	var spare []byte
	for {
		b, ok := l.nextBatch(spare)
		if !ok {
			return
		}
		written := l.write(b)
		var err error
		if written && b.sync {
			err = b.out.Sync()
		}
		l.finish(b, written, err)
		if spare = b.bytes[:0]; cap(spare) > keptBuffer {
			spare = nil
		}
	}
}

// nextBatch waits for work. It returns false when the Log is closed and done.
func (l *Log) nextBatch(spare []byte) (batch, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for ; len(l.parts) > 0 || !l.isClosed(); l.work.Wait() {
		if len(l.parts) == 0 {
			continue
		}
		p := l.parts[0]
		if p.dropped {
			return batch{Part: p, last: true}, true
		}
		b := batch{Part: p, bytes: p.pending, end: p.appended, list: p.attached && !p.begun, asked: p.wantSync, last: p != l.tail}
		behind := p.synced != p.appended || len(p.pending) > 0
		b.sync = b.asked || b.last || behind && l.options.Fsync == settings.FsyncAlways
		if len(b.bytes) > 0 || b.sync || !p.begun {
			p.pending = spare
			l.moved.Broadcast()
			return b, true
		}
	}
	return batch{}, false
}

// write tries until the batch is in its file, or its part has been dropped.
func (l *Log) write(b batch) bool {
	for {
		var err error
		if b.list {
			err = b.dir.list(b.file)
		}
		if err == nil && len(b.bytes) > 0 {
			err = b.out.Append(b.bytes)
		}
		if err == nil || !l.shouldRetry(b.Part, err) {
			return err == nil
		}
		select {
		case <-time.After(retryInterval):
		case <-l.closed:
		}
	}
}

func (l *Log) shouldRetry(p *Part, err error) bool {
	l.mu.Lock()
	defer l.unlock()
	if p.stopped || l.pending() > maxPending {
		l.fail(p, err)
		return false
	}
	l.err = err
	return true
}

// fail ends p after an error. If it was stopped, the Log no longer depends on it.
func (l *Log) fail(p *Part, err error) {
	if p.stopped {
		l.dropStopped()
	} else {
		l.giveUp(err)
	}
}

func (l *Log) finish(b batch, written bool, syncErr error) {
	if b.last {
		_ = b.out.Close() // it has been synced, or given up
	}
	l.mu.Lock()
	defer l.unlock()
	if syncErr != nil {
		l.fail(b.Part, syncErr)
	}
	if written && !b.dropped {
		b.begun, b.written = true, b.end
		if b.writtenBytes += int64(len(b.bytes)); b.sync {
			b.synced, b.syncedBytes = b.end, b.writtenBytes
		}
		if b.asked {
			b.wantSync = false
		}
		if b.attached && !b.stopped {
			l.err = nil
		}
	}
	if b.last {
		l.parts[0] = nil
		l.parts = l.parts[1:]
	}
}

// syncEverySecond runs beside the writer, so that a slow sync delays no write.
func (l *Log) syncEverySecond() {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-l.closed:
			return
		case <-ticker.C:
		}
		p, bytes := l.dueForSync()
		if p == nil {
			continue
		}
		err := p.out.Sync()
		l.mu.Lock()
		switch {
		case errors.Is(err, os.ErrClosed): // by the writer, who synced it first
		case err != nil:
			l.fail(p, err)
		default:
			p.syncedBytes = max(p.syncedBytes, bytes)
		}
		l.unlock()
	}
}

func (l *Log) dueForSync() (p *Part, bytes int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	suspended := l.options.NoSyncOnRewrite && l.rewrites > 0
	if l.options.Fsync != settings.FsyncEverySec || suspended || len(l.parts) == 0 || !l.parts[0].dirty() {
		return nil, 0
	}
	return l.parts[0], l.parts[0].writtenBytes
}

func (p *Part) dirty() bool { return p.syncedBytes < p.writtenBytes }
