package engine

import (
	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/settings"
)

func (c *Call) keys() *keyspace.DB { return c.Engine.store.DB(c.db) }

// Keyspace returns the call's database for a command that names no key, such
// as SCAN. It includes expired keys: see Expired.
func (c *Call) Keyspace() *keyspace.DB {
	c.RevealAll()
	return c.keys()
}

// Expired reports whether an entry of the call's database is past its time.
// Peek removes such a key.
func (c *Call) Expired(entry *keyspace.Entry) bool {
	return entry.Volatile() && !c.Replayed() && c.keys().ExpireAt(entry) < c.Now()
}

// ExpireAt returns an entry's expiry time, or 0 if it has none.
func (c *Call) ExpireAt(entry *keyspace.Entry) int64 { return c.keys().ExpireAt(entry) }

// Peek returns the entry of a key, or nil, without counting that as a use.
// The entry is for reading, and is valid until the key is next written.
func (c *Call) Peek(key []byte) *keyspace.Entry {
	entry := c.find(key)
	switch e := c.Engine; {
	case c.Spec.Is(command.Write):
	case entry != nil:
		e.Stats.Hits++
	default:
		e.Stats.Misses++
		c.Notify(key, settings.EventKeyMiss, "keymiss")
	}
	return entry
}

// Lookup is Peek for a command that uses the value.
func (c *Call) Lookup(key []byte) *keyspace.Entry {
	entry := c.Peek(key)
	if entry != nil {
		c.Engine.Usage().Touch(entry, c.Now())
	}
	return entry
}

func (c *Call) find(key []byte) *keyspace.Entry {
	c.reveal(key)
	entry := c.keys().Get(key)
	if entry == nil || !c.Expired(entry) {
		return entry
	}
	// A write may run only where the node may change data, be it a writable replica.
	if e := c.Engine; e.MayRemoveKeys() || c.Spec.Is(command.Write) {
		e.expire(c.db, entry.Key())
	}
	return nil
}

// LookupString is Lookup for a key that must be a string if it exists.
func (c *Call) LookupString(key []byte) (*keyspace.Entry, error) {
	return c.lookupKind(key, collection.KindString)
}

func (c *Call) lookupKind(key []byte, kind collection.Kind) (*keyspace.Entry, error) {
	entry := c.Lookup(key)
	if entry != nil && entry.Kind() != kind {
		return nil, ErrWrongType
	}
	return entry, nil
}

// Read returns a key's collection for reading only, or nil if there is none.
func Read[V collection.Value](c *Call, key []byte) (value V, err error) {
	entry, err := c.lookupKind(key, value.Kind())
	if entry == nil {
		return value, err
	}
	return entry.Value().(V), nil
}

// Edit returns a key's collection for changing, or nil if there is none. It
// may differ from what Read returned before. Call Changed afterwards.
func Edit[V collection.Value](c *Call, key []byte) (value V, err error) {
	entry, err := c.lookupKind(key, value.Kind())
	if entry == nil {
		return value, err
	}
	return c.keys().EditValue(entry).(V), nil
}

// Create is Edit that makes an empty collection if there is none. Unless that
// is a stream, the caller must not leave it empty.
func Create[T collection.List | collection.Set | collection.Hash | collection.SortedSet | collection.Stream, V interface {
	*T
	collection.Value
}](c *Call, key []byte) (V, error) {
	value, err := Edit[V](c, key)
	if value == nil && err == nil {
		value = new(T)
		c.SetValue(key, value, 0)
	}
	return value, err
}
