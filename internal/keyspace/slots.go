package keyspace

import (
	"iter"

	"github.com/picket-ha/picket/internal/hashtable"
	hashslot "github.com/picket-ha/picket/internal/slot"
)

// slotIndex holds a database's entries a second time, by hash slot. Only the
// store of a cluster's node has one.
type slotIndex [hashslot.Count]*hashtable.Table[slot]

// IndexSlots makes the store keep its keys by hash slot from now on. It takes
// time in proportion to the keys that it already has.
func (s *Store) IndexSlots() {
	if s.indexed {
		return
	}
	s.indexed = true
	for i := range s.dbs {
		for e := range s.dbs[i].All() {
			s.dbs[i].index(e)
		}
	}
}

func (db *DB) index(e *Entry) {
	if db.bySlot == nil {
		db.bySlot = new(slotIndex)
	}
	table := &db.bySlot[hashslot.Of(e.Key())]
	if *table == nil {
		*table = new(hashtable.Table[slot])
	}
	s, found := (*table).Slot(e.Key())
	if s.entry = e; !found {
		db.store.charge(db.contents, slotSize)
	}
}

func (db *DB) unindex(key []byte) {
	table := &db.bySlot[hashslot.Of(key)]
	if (*table).Delete(key); (*table).Len() == 0 {
		*table = nil
	}
	db.store.charge(db.contents, -slotSize)
}

// CountInSlot returns the number of keys in a hash slot. It needs IndexSlots.
func (db *DB) CountInSlot(at int) int {
	if db.bySlot == nil || db.bySlot[at] == nil {
		return 0
	}
	return db.bySlot[at].Len()
}

// InSlot is All for one hash slot. It needs IndexSlots.
func (db *DB) InSlot(at int) iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		if db.CountInSlot(at) == 0 {
			return
		}
		for s := range db.bySlot[at].All() {
			if !yield(s.entry) {
				return
			}
		}
	}
}
