package debugcmd

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"encoding/hex"
	"math"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/server/internal/engine"
)

// A digest depends on the data alone, not on how it is laid out in memory. That
// of nothing is zero.
type digest [20]byte

// then adds parts whose order matters.
func (d *digest) then(parts ...[]byte) {
	hash := sha256.New()
	hash.Write(d[:])
	for _, part := range parts {
		hash.Write(number(uint64(len(part))))
		hash.Write(part)
	}
	copy(d[:], hash.Sum(nil))
}

// also adds one of several members whose order does not matter.
func (d *digest) also(parts ...[]byte) {
	var member digest
	member.then(parts...)
	subtle.XORBytes(d[:], d[:], member[:])
}

func number(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

func digestAll(c *engine.Call) error {
	var all digest
	for db := range c.Engine.Store().Databases() {
		for entry := range c.In(db).Keyspace().All() {
			value := digestOf(entry)
			all.also(number(uint64(db)), entry.Key(), value[:])
		}
	}
	c.Out.Status(hex.EncodeToString(all[:]))
	return nil
}

func digestValues(c *engine.Call) error {
	c.Out.Array(len(c.Args) - 2)
	for _, key := range c.Args[2:] {
		var value digest
		if entry := c.Keyspace().Get(key); entry != nil {
			value = digestOf(entry)
		}
		c.Out.Status(hex.EncodeToString(value[:]))
	}
	return nil
}

func digestOf(entry *keyspace.Entry) (d digest) {
	switch value := entry.Value().(type) {
	case *collection.List:
		for element := range value.All() {
			d.then(element)
		}
	case *collection.Set:
		for member := range value.All() {
			d.also(member)
		}
	case *collection.Hash:
		for field, content := range value.All() {
			d.also(field, content)
		}
	case *collection.SortedSet:
		for member, score := range value.All() {
			d.then(member, number(math.Float64bits(score+0))) // adding zero makes -0 into 0
		}
	case *collection.Stream:
		for item := range value.Range(collection.StreamID{}, collection.MaxStreamID()) {
			d.then(item.ID.Append(nil))
			for field, content := range item.Fields() {
				d.then(field, content)
			}
		}
	default:
		d.then(entry.Bytes())
	}
	if d.then([]byte(entry.Kind().String())); entry.Volatile() {
		d.then([]byte("expires"))
	}
	return d
}
