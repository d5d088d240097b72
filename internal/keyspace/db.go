package keyspace

import (
	"iter"
	"math"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/hashtable"
)

// KeepExpiry stands for the expiry time that the key already has.
const KeepExpiry int64 = math.MinInt64

// A DB is one numbered database. Its methods copy the bytes that they keep,
// and find expired keys like any others. An Entry passed to one must be the
// current entry of its key in this database.
type DB struct {
	store *Store
	*contents
}

// contents is what Flush discards and Swap moves. A snapshot holds on to the
// contents, not the DB, and so is not disturbed by either.
type contents struct {
	table     hashtable.Table[slot]
	deadlines deadlines
	size      int
	walks     []*walk
	bySlot    *slotIndex
}

// Len returns the number of keys.
func (db *DB) Len() int { return db.table.Len() }

// Get returns the entry of a key, or nil.
func (db *DB) Get(key []byte) *Entry {
	s, _ := db.table.Get(key)
	return s.entry
}

// Warm makes the next lookups of these keys faster.
func (db *DB) Warm(keys [][]byte) {
	db.table.Warm(keys)
}

// Random returns any entry, each with the same probability, or nil.
func (db *DB) Random() *Entry {
	s, _ := db.table.Random()
	return s.entry
}

// All yields every entry. The database must not change meanwhile.
func (db *DB) All() iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		for s := range db.table.All() {
			if !yield(s.entry) {
				return
			}
		}
	}
}

// Scan visits about count entries and returns the next cursor, with the
// guarantees of hashtable.Table.Scan. visit must not change the database.
func (db *DB) Scan(cursor uint64, count int, visit func(*Entry)) uint64 {
	return db.table.Scan(cursor, count, func(s slot) { visit(s.entry) })
}

// SetString makes key a string and reports whether the key is new. A key that
// existed keeps its Access.
func (db *DB) SetString(key, value []byte, expireAt int64) (e *Entry, added bool) {
	s, found := db.table.Slot(key)
	if e = s.entry; found && db.exclusive(e) && e.resize(len(value)) {
		copy(e.Bytes(), value)
		e.flags &^= raw
	} else {
		e = db.install(s, newString(key, value))
	}
	db.deadlines.set(e, expireAt)
	return e, !found
}

// SetValue is SetString for the other kinds. The database takes the value
// over; the caller may go on changing it as if EditValue had returned it.
func (db *DB) SetValue(key []byte, value collection.Value, expireAt int64) (e *Entry, added bool) {
	s, found := db.table.Slot(key)
	if found {
		db.preserve(s.entry)
	}
	e = db.install(s, newBox(key, value))
	db.deadlines.set(e, expireAt)
	db.store.watchSize(e.box(), db.contents)
	return e, !found
}

// EditValue returns the value of e, which is not a string, for the caller to
// change before it next releases the lock. It may be a clone of what e.Value
// returned before.
func (db *DB) EditValue(e *Entry) collection.Value {
	b := e.box()
	db.store.watchSize(b, db.contents)
	if !db.exclusive(e) {
		b.value = b.value.Clone()
		e.flags &^= shared
	}
	return b.value
}

// EditString returns the string of e, extended with zeros to at least length
// bytes, for the caller to change before it next releases the lock. Repeated
// growth takes amortized constant time a byte. The key may get a new Entry.
func (db *DB) EditString(e *Entry, length int) []byte {
	old := e.Bytes()
	length = max(length, len(old))
	if db.exclusive(e) && e.resize(length) {
		clear(e.Bytes()[len(old):])
	} else {
		s, _ := db.table.Slot(e.Key())
		grown := make([]byte, length, length+len(old)/4)
		copy(grown, old)
		e = db.install(s, newBox(e.Key(), &longString{grown}))
	}
	e.flags |= raw
	return e.Bytes()
}

// Delete removes a key and reports whether it existed.
func (db *DB) Delete(key []byte) bool {
	s, found := db.table.Delete(key)
	if found {
		db.preserve(s.entry)
		db.deadlines.set(s.entry, 0)
		db.release(s.entry)
		if db.store.indexed {
			db.unindex(key)
		}
	}
	return found
}

// Move gives the value, expiry and Access of e to key in the database to, which
// may be db itself, in place of whatever was there. It returns the new entry.
func (db *DB) Move(e *Entry, to *DB, key []byte) *Entry {
	expireAt := db.ExpireAt(e)
	db.Delete(e.Key())
	to.Delete(key)
	var moved *Entry
	if b := e.box(); b != nil {
		moved = newBox(key, b.value)
		moved.flags |= e.flags & shared
	} else {
		moved = newString(key, e.Bytes())
	}
	moved.flags |= e.flags & raw
	moved.access = e.access
	s, _ := to.table.Slot(key)
	to.deadlines.set(to.install(s, moved), expireAt)
	return moved
}

// Flush empties the database, however large, at once.
func (db *DB) Flush() {
	db.store.unwatchSize(func(e edit) bool { return e.in == db.contents })
	db.store.size -= db.size
	db.contents = new(contents)
}

// exclusive preserves e and reports whether its value may be changed in place.
func (db *DB) exclusive(e *Entry) bool {
	db.preserve(e)
	if db.store.snapshots == 0 {
		e.flags &^= shared
	}
	return e.flags&shared == 0
}

// install puts a new entry in s. It inherits the expiry and Access of the one
// that it replaces, which the caller has preserved.
func (db *DB) install(s *slot, e *Entry) *Entry {
	if old := s.entry; old != nil {
		e.access = old.access
		db.deadlines.transfer(old, e)
		db.release(old)
	}
	s.entry, e.epoch = e, db.store.epoch
	db.store.charge(db.contents, e.Size())
	if db.store.indexed {
		db.index(e)
	}
	return e
}

// release takes an entry that has left the table out of the totals.
func (db *DB) release(e *Entry) {
	if b := e.box(); b != nil {
		db.store.unwatchSize(func(e edit) bool { return e.box == b })
	}
	db.store.charge(db.contents, -e.Size())
}
