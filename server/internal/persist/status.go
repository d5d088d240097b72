package persist

import (
	"time"

	"github.com/picket-ha/picket/internal/aof"
)

// Status is the state of persistence, for INFO and metrics.
type Status struct {
	// Loading is nil unless a file or a master's snapshot is being read.
	Loading    *Loading
	KeysLoaded int // at the start

	LastSave       time.Time
	UnsavedChanges int64
	Saves          Jobs

	AppendOnly bool
	Rewrites   Jobs
	Log        aof.Status
	BaseSize   int64
}

// Loading is the progress of a load. Total is 0 if it is not known.
type Loading struct {
	FromMaster   bool
	Began        time.Time
	Bytes, Total int64
}

// Jobs describes the saves or the rewrites.
type Jobs struct {
	Running, Scheduled bool
	// Of the one that is running:
	Began           time.Time
	Keys, TotalKeys int64

	Started  int64
	Failures int // in a row, up to the last
	// LastTook is 0 until one has ended in the background.
	LastTook time.Duration
}

// Status returns the present state.
func (k *Keeper) Status() Status {
	status := Status{
		KeysLoaded:     k.keysLoaded,
		LastSave:       k.lastSave,
		UnsavedChanges: k.node.Changes() - k.savedChanges,
		Saves:          k.saves.status(),
		AppendOnly:     k.node.Settings().AppendOnly,
		Rewrites:       k.rewrites.status(),
		Log:            k.aof.Status(),
		BaseSize:       k.baseSize,
	}
	status.Log.Err = k.logError()
	if p := k.loading.Load(); p != nil {
		status.Loading = &Loading{FromMaster: p.fromMaster, Began: p.began, Bytes: p.bytes.Load(), Total: p.total}
	}
	return status
}

func (h *history) status() Jobs {
	jobs := Jobs{Scheduled: h.scheduled, Started: h.started, Failures: h.failures, LastTook: h.took}
	if j := h.current; j != nil {
		jobs.Running, jobs.Began, jobs.Keys, jobs.TotalKeys = true, j.began, j.keys.Load(), j.total.Load()
	}
	return jobs
}
