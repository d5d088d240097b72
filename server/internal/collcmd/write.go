package collcmd

import (
	"slices"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

var wordDel = []byte("DEL")

// Changed announces a change to n elements of a key, if n is not zero, and
// deletes the key if it has none left.
func Changed(c *engine.Call, key []byte, value collection.Value, n int, event string) {
	if n > 0 {
		c.Changed(key, eventClass(value), event)
		c.CountChanges(n - 1)
		c.DropIfEmpty(key, value)
	}
}

func eventClass(value collection.Value) settings.Events {
	switch value.Kind() {
	case collection.KindList:
		return settings.EventList
	case collection.KindSet:
		return settings.EventSet
	case collection.KindHash:
		return settings.EventHash
	default:
		return settings.EventZSet
	}
}

// Remove is SREM, HDEL and ZREM.
func Remove[V interface {
	pointer
	Remove(name []byte) bool
}](c *engine.Call) error {
	var missing V
	key, removed := c.Args[1], 0
	value, err := engine.Edit[V](c, key)
	if err != nil {
		return err
	}
	for _, name := range c.Args[2:] {
		if value != missing && value.Remove(name) {
			removed++
		}
	}
	Changed(c, key, value, removed, c.Spec.Name)
	c.Out.Count(removed)
	return nil
}

// Store puts a result in place of whatever a key held, and replies with its
// length. An empty result deletes the key.
func Store(c *engine.Call, key []byte, result collection.Value, event string) {
	if result.Len() > 0 {
		c.SetValue(key, result, 0)
		c.Changed(key, eventClass(result), event)
	} else if c.Delete(key) {
		c.Changed(key, settings.EventGeneric, "del")
	}
	c.Out.Count(result.Len())
}

// PropagateDelete gives the stream a DEL in place of the command.
func PropagateDelete(c *engine.Call, key []byte) { c.Propagate(wordDel, key) }

// PropagateEach gives the stream commands of the form "name key word...", as
// many as it takes to keep each one short. It never splits a pair of words.
func PropagateEach(c *engine.Call, name string, key []byte, words [][]byte) {
	const batchWords = 1024
	head := [][]byte{[]byte(name), key}
	for batch := range slices.Chunk(words, batchWords) {
		head = append(head[:2], batch...)
		c.Propagate(head...)
	}
}

// PropagateReplacement precedes a Store whose result a replica might not arrive
// at by itself. It gives the stream a DEL, if the key exists, and PropagateEach.
func PropagateReplacement(c *engine.Call, name string, key []byte, words [][]byte) {
	if c.Peek(key) != nil {
		PropagateDelete(c, key)
	}
	PropagateEach(c, name, key, words)
}
