// Package evict chooses the keys that make room at maxmemory.
//
// It only chooses: the caller holds the keyspace lock, deletes the key and
// propagates that. LRU and LFU are approximate, from samples; volatile-ttl is exact.
package evict

import (
	"bytes"
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/settings"
)

// poolSize is how many of the best candidates are kept from one choice to the
// next, which makes a few samples nearly as good as many.
const poolSize = 16

// Policy says which keys go first.
type Policy struct {
	Eviction settings.Eviction
	Samples  int
	Usage    keyspace.Usage
}

func (p Policy) volatileOnly() bool {
	return p.Eviction == settings.VolatileLRU || p.Eviction == settings.VolatileLFU || p.Eviction == settings.VolatileRandom
}

// coldness is greater for a key that should go sooner.
func (p Policy) coldness(e *keyspace.Entry, now int64) int64 {
	if p.Usage.LFU {
		return math.MaxUint8 - int64(p.Usage.Frequency(e.Access(), now))
	}
	return e.Access().Idle(now)
}

// Chooser picks keys to evict. Its zero value is ready for use.
type Chooser struct {
	pool []candidate // the coldest last
}

type candidate struct {
	db       int
	key      []byte
	coldness int64
}

// Choose returns the next key to evict, or nil if the policy allows none. The
// time is in Unix milliseconds.
func (c *Chooser) Choose(store *keyspace.Store, policy Policy, now int64) (db int, e *keyspace.Entry) {
	switch policy.Eviction {
	case settings.NoEviction:
		return 0, nil
	case settings.VolatileTTL:
		return soonest(store)
	case settings.AllKeysRandom, settings.VolatileRandom:
		return sample(store, policy.volatileOnly())
	}
	for {
		for range max(policy.Samples, 1) {
			if db, e = sample(store, policy.volatileOnly()); e == nil {
				return 0, nil
			}
			c.offer(db, e, policy.coldness(e, now))
		}
		if db, e = c.take(store, policy, now); e != nil {
			return db, e
		}
	}
}

func (c *Chooser) offer(db int, e *keyspace.Entry, coldness int64) {
	if len(c.pool) == poolSize {
		if coldness <= c.pool[0].coldness {
			return
		}
		c.pool = slices.Delete(c.pool, 0, 1)
	}
	at, _ := slices.BinarySearchFunc(c.pool, coldness, func(other candidate, coldness int64) int {
		return cmp.Compare(other.coldness, coldness)
	})
	// The entry's own key would keep its value alive.
	c.pool = slices.Insert(c.pool, at, candidate{db, bytes.Clone(e.Key()), coldness})
}

// take returns the coldest candidate that has not gone or been used since it
// was sampled.
func (c *Chooser) take(store *keyspace.Store, policy Policy, now int64) (db int, e *keyspace.Entry) {
	for len(c.pool) > 0 {
		best := c.pool[len(c.pool)-1]
		c.pool = c.pool[:len(c.pool)-1]
		e := store.DB(best.db).Get(best.key)
		if e != nil && (e.Volatile() || !policy.volatileOnly()) && policy.coldness(e, now) >= best.coldness {
			return best.db, e
		}
	}
	return 0, nil
}

// sample draws evenly from the keys of all databases.
func sample(store *keyspace.Store, volatileOnly bool) (db int, e *keyspace.Entry) {
	count, draw := (*keyspace.DB).Len, (*keyspace.DB).Random
	if volatileOnly {
		count, draw = (*keyspace.DB).Volatile, (*keyspace.DB).RandomVolatile
	}
	total := 0
	for i := range store.Databases() {
		if n := count(store.DB(i)); n > 0 {
			if total += n; rand.IntN(total) < n {
				db = i
			}
		}
	}
	return db, draw(store.DB(db))
}

func soonest(store *keyspace.Store) (db int, e *keyspace.Entry) {
	var earliest int64
	for i := range store.Databases() {
		if first, at := store.DB(i).Earliest(); first != nil && (e == nil || at < earliest) {
			db, e, earliest = i, first, at
		}
	}
	return db, e
}
