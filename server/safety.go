package server

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/picket-ha/picket/internal/settings"
)

// noLimit is the commit offset of a node whose replies wait for no other node.
const noLimit = math.MaxInt64

// safety knows how much of the stream clients may learn of: what exists, what
// the append-only file has, and what a majority of the group holds.
type safety struct {
	// history is held for writing while offsets change their meaning, so that one
	// from the old history never frees a reply in the new.
	history sync.RWMutex
	end     atomic.Int64
	commit  atomic.Int64
	vouched atomic.Bool // see control.Node.Vouch
}

// kept returns how much of the stream this node's files allow it to answer for.
// It needs no lock.
func (n *node) kept() int64 {
	if n.safety.vouched.Load() {
		return n.keeper.OnDisk()
	}
	return n.keeper.Logged()
}

// openGate frees the replies that have become safe. It needs no lock.
func (n *node) openGate() {
	s := &n.safety
	s.history.RLock()
	defer s.history.RUnlock()
	safe := min(s.end.Load(), n.kept())
	if n.Settings().WriteAck == settings.AckQuorum {
		safe = min(safe, s.commit.Load())
	}
	n.service.Gate.Pass(safe)
}

// logged follows the append-only file. It needs no lock.
func (n *node) logged() {
	n.openGate()
	if replica := n.replica.Load(); replica != nil {
		replica.Acknowledge()
	}
	if hooks := n.hooks.Load(); hooks != nil && !n.safety.vouched.Load() && n.Settings().AppendFsync == settings.FsyncAlways {
		hooks.Changed()
	}
}

// reposition starts afresh at the stream's end, with that database selected and
// that much committed. Replies that are not yet safe are never sent.
func (n *node) reposition(db int, commit int64) {
	s, end := &n.safety, n.stream.Position().Offset
	s.history.Lock()
	s.end.Store(end)
	s.commit.Store(commit)
	n.engine.Reposition(end, db)
	s.history.Unlock()
	n.appendedDB = db
	n.openGate()
}
