package engine

import (
	"math"
	"slices"
	"strconv"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
)

const (
	// noDB as the stream's database makes the next effect select its own.
	noDB = -1
	// keptEffects is the largest buffer that outlives its batch.
	keptEffects = 1 << 20
)

var (
	multiCommand = resp.AppendCommand(nil, "MULTI")
	execCommand  = resp.AppendCommand(nil, "EXEC")
	wordDel      = []byte("DEL")
)

// effects is what the current turn adds to the stream. It consists of units:
// the effects of one top-level command, which replicas apply atomically.
type effects struct {
	pending []byte
	marker  []byte
	writers []*session

	unit struct {
		start  int // in pending
		body   int // the same, after the first SELECT
		count  int
		origin int // the stream's database before the unit
	}
}

// Propagate gives the stream a command in place of this one. Use it for
// whatever depends on chance or the clock. It may be called several times.
func (c *Call) Propagate(words ...[]byte) {
	if c.propagated = true; !c.Unreplicated && !c.Replayed() {
		c.Engine.emit(c.db, words...)
	}
}

// PropagateNothing keeps a command that counts as a change out of the stream.
func (c *Call) PropagateNothing() { c.propagated = true }

// IntWord prints a number for Propagate.
func IntWord(n int64) []byte { return strconv.AppendInt(nil, n, 10) }

func (e *Engine) emit(db int, words ...[]byte) {
	u := &e.unit
	if u.count == 0 {
		u.start, u.origin = len(e.pending), e.streamDB
	}
	e.selectInStream(db)
	if u.count++; u.count == 1 {
		u.body = len(e.pending)
	}
	e.pending = resp.AppendCommand(e.pending, words...)
}

func (e *Engine) selectInStream(db int) {
	if db != noDB && db != e.streamDB {
		e.streamDB = db
		e.pending = resp.AppendCommand(e.pending, "SELECT", strconv.Itoa(db))
	}
}

// endUnit closes the effects of a command, or of the engine itself if c is nil.
func (e *Engine) endUnit(c *Call) {
	u := &e.unit
	if u.count == 0 || e.torn {
		e.dropUnit()
		return
	}
	// The keys that SCAN happens to expire have nothing to do with each other.
	unrelated := c == nil || c.Spec.Is(command.ReadOnly) && len(c.Spec.Keys) == 0
	if u.count > 1 && !unrelated {
		e.pending = append(slices.Insert(e.pending, u.body, multiCommand...), execCommand...)
	}
	if !e.standing.Master {
		e.selectInStream(u.origin)
		e.host.AppendLocal(e.pending[u.start:])
		e.dropUnit()
		return
	}
	u.count = 0
	if c != nil && !isHello(c) {
		c.Client.AwaitAll()
		if last := len(e.writers) - 1; last < 0 || e.writers[last] != c.session {
			e.writers = append(e.writers, c.session)
		}
	}
}

func (e *Engine) dropUnit() {
	if u := &e.unit; u.count > 0 {
		e.pending, e.streamDB, u.count = e.pending[:u.start], u.origin, 0
	}
}

// Emit adds a command that changes no data to a master's stream.
func (e *Engine) Emit(words ...string) { e.pending = resp.AppendCommand(e.pending, words...) }

// Seal hands the finished effects to the Host and returns the stream's end. It
// runs at each release of the lock; call it sooner to learn the exact position.
func (e *Engine) Seal() int64 {
	if len(e.pending) > 0 && e.unit.count == 0 {
		e.streamEnd = e.host.Append(e.pending, e.marker)
		if e.pending, e.marker = e.pending[:0], nil; cap(e.pending) > keptEffects {
			e.pending = nil
		}
		for i, s := range e.writers {
			s.written, e.writers[i] = e.streamEnd, nil
		}
		e.writers = e.writers[:0]
	}
	return e.streamEnd
}

// SealUnit is Seal from inside a command that changes the node's role or takes
// a snapshot. What an enclosing transaction has done so far becomes a unit of
// its own.
func (c *Call) SealUnit() int64 {
	c.Engine.endUnit(c)
	return c.Engine.Seal()
}

// release ends a turn, and returns the offset that covers all it revealed.
func (e *Engine) release() int64 {
	end := e.Seal()
	if e.busy == nil {
		e.Hooks.Releasing()
		e.heldSince.Store(0)
		e.unsafe.settle(end)
	}
	switch {
	case e.torn:
		return math.MaxInt64 // the Gate never gets there
	case !e.unsafe.enabled:
		return 0
	}
	return end
}

// StreamDB returns the database that is selected at the end of the stream.
func (e *Engine) StreamDB() int { return max(e.streamDB, 0) }

// Reselect makes a master's next effect select its database, for the sake of a
// reader that starts there.
func (e *Engine) Reselect() { e.streamDB = noDB }

// Reposition tells the engine that the stream now ends at another offset, with
// that database selected. Output that still waits for the Gate is abandoned.
func (e *Engine) Reposition(end int64, db int) {
	e.streamEnd, e.streamDB = end, db
	e.service.Gate.Reset(0)
	e.unsafe.reset(end)
	for _, client := range e.service.Clients() {
		s := sessionOf(client)
		s.written = min(s.written, end)
	}
}

// Written returns the offset just past the client's last write.
func (c *Call) Written() int64 {
	if slices.Contains(c.Engine.writers, c.session) {
		c.Engine.Seal()
	}
	return c.session.written
}
