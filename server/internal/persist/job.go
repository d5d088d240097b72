package persist

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/rdb"
)

const (
	checkInterval = 100 * time.Millisecond
	// After a failure, work that nobody asked for waits this long, twice as
	// long after the next, and so on.
	firstRetry, slowestRetry = 250 * time.Millisecond, 30 * time.Second
)

// A job is a save or a rewrite that is under way.
type job struct {
	began       time.Time
	cancel      context.CancelFunc
	keys, total atomic.Int64
}

// watch has the job show the progress of writing src.
func (j *job) watch(src *rdb.Source) {
	for _, count := range src.Snapshot.Counts() {
		j.total.Add(int64(count.Keys))
	}
	src.Progress = func(keys int) { j.keys.Store(int64(keys)) }
}

// A history is the past and present of one kind of job.
type history struct {
	current   *job
	scheduled bool // asked for, and waiting for its turn
	// followUp marks a save, due or under way, that only replaces an obsolete
	// file. It gives way to any that a client asks for.
	followUp bool

	started  int64
	failures int // in a row
	err      error
	ended    time.Time
	took     time.Duration
}

// abandon cancels the current job. Its goroutine ends in its own time, since it
// may be waiting for the lock, and will neither commit a file nor be recorded.
func (h *history) abandon() {
	if h.current != nil {
		h.current.cancel()
	}
	h.current, h.followUp = nil, false
}

// rested reports whether the pause after a failure is over.
func (h *history) rested() bool {
	return h.failures == 0 || time.Since(h.ended) >= min(firstRetry<<min(h.failures-1, 10), slowestRetry)
}

func (h *history) record(err error) {
	h.err, h.ended = err, time.Now()
	if h.failures++; err == nil {
		h.failures = 0
	}
}

// start runs work in the background, without the lock, and then done with it,
// unless the job was abandoned.
func (k *Keeper) start(h *history, work func(context.Context, *job) error, done func(error)) {
	ctx, cancel := context.WithCancel(k.ctx)
	j := &job{began: time.Now(), cancel: cancel}
	h.current, h.scheduled = j, false
	h.started++
	k.running.Go(func() {
		defer cancel()
		err := work(ctx, j)
		k.node.Lock()
		defer k.node.Unlock()
		if ctx.Err() == nil {
			h.current, h.followUp, h.took = nil, false, time.Since(j.began)
			h.record(err)
			done(err)
			k.nudge()
		}
	})
}

func (k *Keeper) nudge() {
	select {
	case k.wake <- struct{}{}:
	default:
	}
}

// schedule starts the jobs that become due.
func (k *Keeper) schedule() {
	ticker := time.NewTicker(checkInterval)
	defer ticker.Stop()
	var reported error
	for {
		select {
		case <-k.ctx.Done():
			return
		case <-ticker.C:
		case <-k.wake:
		}
		reported = k.reportLogError(reported)
		k.node.Lock()
		if k.applied != nil {
			k.startDueJob()
		}
		k.node.Unlock()
	}
}

// startDueJob runs one job at a time, as two would compete for the disk. Only a
// rewrite without which there is no append-only file does not wait.
func (k *Keeper) startDueJob() {
	switch {
	case k.rewrites.current != nil:
	case k.applied.AppendOnly && k.aof.Status().Stopped && k.rewrites.rested():
		k.startRewrite()
	case k.saves.current != nil:
	case k.rewrites.scheduled:
		k.startRewrite()
	case k.saves.scheduled, k.saves.followUp, k.savePointReached():
		k.startSave()
	case k.logOutgrown():
		k.startRewrite()
	}
}
