package engine

import (
	"hash/maphash"
	"math"
)

const (
	unsafeSlots = 1 << 14
	// thisTurn stands for an offset that is known only when the turn ends.
	thisTurn = math.MaxInt64
)

// unsafeKeys remembers where in the stream each key was last written, so that
// a read waits only for the writes that it reveals. Keys share slots: a
// collision makes a read wait longer than it must, never shorter.
type unsafeKeys struct {
	enabled bool
	seed    maphash.Seed
	written []int64  // by slot
	touched []uint16 // the slots that hold thisTurn
	floor   int64    // the last change that may have touched any key
}

func (u *unsafeKeys) enable(on bool, end int64) {
	if on == u.enabled {
		return
	}
	if u.enabled = on; on && u.written == nil {
		u.seed, u.written = maphash.MakeSeed(), make([]int64, unsafeSlots)
	}
	u.reset(end)
	u.touchAll()
}

func (u *unsafeKeys) reset(end int64) {
	clear(u.written)
	u.touched, u.floor = u.touched[:0], end
}

func (u *unsafeKeys) slot(key []byte) uint16 {
	return uint16(maphash.Bytes(u.seed, key) % unsafeSlots)
}

func (u *unsafeKeys) touch(key []byte) {
	if !u.enabled {
		return
	}
	if slot := u.slot(key); u.written[slot] != thisTurn {
		u.written[slot] = thisTurn
		u.touched = append(u.touched, slot)
	}
}

func (u *unsafeKeys) touchAll() { u.floor = thisTurn }

func (u *unsafeKeys) settle(end int64) {
	for _, slot := range u.touched {
		u.written[slot] = end
	}
	u.touched, u.floor = u.touched[:0], min(u.floor, end)
}

// reveal makes the reply wait for the last write to a key.
func (c *Call) reveal(key []byte) {
	u := &c.Engine.unsafe
	if !u.enabled {
		return
	}
	if offset := max(u.floor, u.written[u.slot(key)]); offset == thisTurn {
		c.Client.AwaitAll()
	} else {
		c.Client.Await(offset)
	}
}

// RevealAll makes the reply wait for every write so far. It is for commands
// that show replicated state other than keys, such as functions.
func (c *Call) RevealAll() { c.Client.AwaitAll() }
