package engine

import (
	"strconv"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/settings"
)

// Changed announces that the command has changed a key: to WATCH, tracking,
// blocked clients and save points, and as a keyspace event unless that is
// empty. None of the methods that write a key calls it, apart from DropIfEmpty.
func (c *Call) Changed(key []byte, class settings.Events, event string) {
	c.Engine.changes++
	c.Engine.signal(c.Client, c.db, key)
	if !c.Engine.standing.Master && !c.Replayed() {
		c.Engine.noteLocalExpiry(c.db, key)
	}
	if event != "" {
		c.Notify(key, class, event)
	}
}

// Amended is Changed for a change that WATCH, tracking and blocked clients
// overlook, as that of a stream's consumer group.
func (c *Call) Amended(key []byte) {
	c.Engine.changes++
	c.Engine.unsafe.touch(key)
}

// Wake follows Amended if the change matters to the clients blocked on the key.
func (c *Call) Wake(key []byte) { c.Engine.markReady(c.db, key) }

// CountChanges adds to the changes that save points count: Changed counts one.
func (c *Call) CountChanges(n int) { c.Engine.changes += int64(n) }

// Notify publishes a keyspace event, if the settings ask for its class.
func (c *Call) Notify(key []byte, class settings.Events, event string) {
	c.Engine.notify(c.db, key, class, event)
}

// SetString makes a key a string, whatever it was. The expiry time may be 0
// for none, or keyspace.KeepExpiry.
func (c *Call) SetString(key, value []byte, expireAt int64) *keyspace.Entry {
	c.expireBeforeWrite(key)
	return c.stored(c.keys().SetString(key, value, expireAt))
}

// SetValue is SetString for a collection, which the caller may go on changing.
func (c *Call) SetValue(key []byte, value collection.Value, expireAt int64) *keyspace.Entry {
	c.expireBeforeWrite(key)
	return c.stored(c.keys().SetValue(key, value, expireAt))
}

func (c *Call) expireBeforeWrite(key []byte) {
	if c.keys().Volatile() > 0 {
		c.find(key)
	}
}

func (c *Call) stored(entry *keyspace.Entry, added bool) *keyspace.Entry {
	if usage := c.Engine.Usage(); added {
		entry.SetAccess(usage.Fresh(c.Now()))
		c.Notify(entry.Key(), settings.EventNew, "new")
	} else {
		usage.Touch(entry, c.Now())
	}
	return entry
}

// EditString returns an entry's string for changing, extended with zeros to at
// least length bytes.
func (c *Call) EditString(entry *keyspace.Entry, length int) []byte {
	return c.keys().EditString(entry, length)
}

// SetExpiry changes an entry's expiry time; 0 removes it.
func (c *Call) SetExpiry(entry *keyspace.Entry, expireAt int64) { c.keys().SetExpiry(entry, expireAt) }

// Move gives an entry's value and expiry to a key of the view to, in place of
// whatever was there.
func (c *Call) Move(entry *keyspace.Entry, to *Call, key []byte) {
	to.expireBeforeWrite(key)
	c.keys().Move(entry, to.keys(), key)
	to.Notify(key, settings.EventNew, "new")
}

// Delete removes a key, and reports whether it existed.
func (c *Call) Delete(key []byte) bool { return c.find(key) != nil && c.keys().Delete(key) }

// DropIfEmpty follows Changed in a command that takes elements out of a
// collection. If none is left it deletes the key, and says so.
func (c *Call) DropIfEmpty(key []byte, value collection.Value) {
	if value.Len() == 0 {
		c.keys().Delete(key)
		c.Notify(key, settings.EventGeneric, "del")
	}
}

// Flush empties the call's database.
func (c *Call) Flush() {
	c.CountChanges(max(c.keys().Len(), 1))
	c.keys().Flush()
	c.Engine.replaced(func(db int) bool { return db == c.db })
}

// FlushAll empties every database.
func (c *Call) FlushAll() {
	c.CountChanges(max(c.Engine.store.Len(), 1))
	c.Engine.store.Flush()
	c.Engine.replaced(func(int) bool { return true })
}

// Swap exchanges two databases.
func (c *Call) Swap(a, b int) {
	c.CountChanges(1)
	c.Engine.store.Swap(a, b)
	c.Engine.replaced(func(db int) bool { return db == a || db == b })
}

// signal tells all who follow a key that it has changed.
func (e *Engine) signal(by *frontend.Client, db int, key []byte) {
	e.unsafe.touch(key)
	if len(e.watchers) > 0 {
		e.breakWatches(dbKey{db, string(key)})
	}
	e.markReady(db, key)
	e.Hooks.KeyChanged(by, key)
}

// replaced is signal for every key of some databases.
func (e *Engine) replaced(affected func(db int) bool) {
	e.unsafe.touchAll()
	for at := range e.watchers {
		if affected(at.db) {
			e.breakWatches(at)
		}
	}
	for at := range e.blocked {
		if affected(at.db) {
			e.markReady(at.db, []byte(at.key))
		}
	}
	e.Hooks.Flushed()
}

func (e *Engine) notify(db int, key []byte, class settings.Events, event string) {
	wanted := e.Settings().NotifyKeyspaceEvents
	if wanted&class == 0 {
		return
	}
	suffix := "@" + strconv.Itoa(db) + "__:"
	if wanted&settings.EventKeyspace != 0 {
		e.service.Publish(append([]byte("__keyspace"+suffix), key...), []byte(event))
	}
	if wanted&settings.EventKeyevent != 0 {
		e.service.Publish([]byte("__keyevent"+suffix+event), key)
	}
}
