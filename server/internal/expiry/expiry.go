// Package expiry holds what the commands that set a key's expiry share. However
// a time is given, it enters the stream as Unix milliseconds, so a replica
// never consults its own clock.
package expiry

import (
	"fmt"
	"math"
	"strconv"

	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

// Unit is a way of giving a time. The zero value is none.
type Unit uint8

// The first two count from now.
const (
	Seconds Unit = 1 + iota
	Millis
	UnixSeconds
	UnixMillis
)

func (u Unit) scale(now int64) (millis, origin int64) {
	switch u {
	case Seconds:
		return 1000, now
	case Millis:
		return 1, now
	case UnixSeconds:
		return 1000, 0
	default:
		return 1, 0
	}
}

// Parse reads a time, which may be negative, and returns it in Unix milliseconds.
func (u Unit) Parse(c *engine.Call, word []byte) (int64, error) {
	n, err := engine.ParseInt(word)
	if err != nil {
		return 0, err
	}
	millis, origin := u.scale(c.Now())
	if n > (math.MaxInt64-origin)/millis || n < math.MinInt64/millis {
		return 0, errInvalid(c)
	}
	return origin + n*millis, nil
}

// ParsePositive is Parse for the commands that refuse zero and less.
func (u Unit) ParsePositive(c *engine.Call, word []byte) (int64, error) {
	at, err := u.Parse(c, word)
	if _, origin := u.scale(c.Now()); err == nil && at <= origin {
		return 0, errInvalid(c)
	}
	return at, err
}

func errInvalid(c *engine.Call) error {
	return fmt.Errorf("invalid expire time in '%s' command", c.Spec.Name)
}

// Format converts Unix milliseconds to the nearest whole unit.
func (u Unit) Format(at, now int64) int64 {
	millis, origin := u.scale(now)
	span := max(at-origin, 0)
	return span/millis + span%millis*2/millis
}

// Passed reports whether a key given this expiry should go at once. Only a
// master decides that: a replica keeps the key until the DEL arrives.
func Passed(c *engine.Call, at int64) bool {
	return at <= c.Now() && c.Engine.Standing().Master && !c.Replayed()
}

// Set gives an entry an expiry, or deletes it if that has passed. It announces
// and propagates the change.
func Set(c *engine.Call, entry *keyspace.Entry, at int64) {
	key := entry.Key()
	if Passed(c, at) {
		Delete(c, key)
		return
	}
	c.SetExpiry(entry, max(at, 1))
	c.Changed(key, settings.EventGeneric, "expire")
	var digits [20]byte
	c.Propagate([]byte("PEXPIREAT"), key, strconv.AppendInt(digits[:0], at, 10))
}

// Clear is Set for no expiry. It reports whether the entry had one.
func Clear(c *engine.Call, entry *keyspace.Entry) bool {
	if !entry.Volatile() {
		return false
	}
	c.SetExpiry(entry, 0)
	c.Changed(entry.Key(), settings.EventGeneric, "persist")
	c.Propagate([]byte("PERSIST"), entry.Key())
	return true
}

// Delete ends a key's life now, if it exists, and propagates that as DEL.
func Delete(c *engine.Call, key []byte) {
	if c.Delete(key) {
		c.Changed(key, settings.EventGeneric, "del")
		c.Propagate([]byte("DEL"), key)
	}
}
