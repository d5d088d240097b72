package keyspace

import (
	"math"
	"math/rand/v2"
)

// An Access records a key's use in 24 bits, for eviction. By default it is the
// second of the last use. Under an LFU policy it is the minute of the last use
// in 16 bits, followed by a counter that grows with the logarithm of the uses.
// Both clocks wrap, after 194 and 45 days.
type Access uint32

const (
	secondsMask = 1<<24 - 1
	// A new key starts above zero, so that it has time to be used again.
	initialFrequency = 5
)

// A Usage says how to read and update an Access. Its methods take the time in
// Unix milliseconds. The zero value tracks the last use.
type Usage struct {
	LFU          bool
	LogFactor    int // lfu-log-factor
	DecayMinutes int // lfu-decay-time; 0 for no decay
}

// Fresh returns the Access of a key created now.
func (u Usage) Fresh(now int64) Access {
	if u.LFU {
		return WithFrequency(initialFrequency, now)
	}
	return WithIdle(0, now)
}

// Touch records a use of e.
func (u Usage) Touch(e *Entry, now int64) {
	if !u.LFU {
		e.SetAccess(WithIdle(0, now))
		return
	}
	count := u.Frequency(e.Access(), now)
	odds := float64(max(int(count)-initialFrequency, 0))*float64(u.LogFactor) + 1
	if count < math.MaxUint8 && rand.Float64()*odds < 1 {
		count++
	}
	e.SetAccess(WithFrequency(count, now))
}

// Frequency returns the LFU counter, less what has decayed since the last use.
func (u Usage) Frequency(a Access, now int64) uint8 {
	count := int(uint8(a))
	if u.DecayMinutes > 0 {
		count -= int(minute(now)-uint16(a>>8)) / u.DecayMinutes
	}
	return uint8(max(count, 0))
}

// Idle returns the seconds since the last use. It means nothing under LFU.
func (a Access) Idle(now int64) int64 { return (now/1000 - int64(a)) & secondsMask }

// WithIdle returns the Access of a key last used that many seconds ago.
func WithIdle(seconds, now int64) Access {
	return Access((now/1000 - min(seconds, secondsMask)) & secondsMask)
}

// WithFrequency returns the Access of a key whose LFU counter is now count.
func WithFrequency(count uint8, now int64) Access {
	return Access(minute(now))<<8 | Access(count)
}

func minute(now int64) uint16 { return uint16(now / 60_000) }
