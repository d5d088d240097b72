package keyspace

import (
	"math"
	"slices"

	"github.com/picket-ha/picket/internal/collection"
)

// batchSize is about how many keys a snapshot takes in one step.
const batchSize = 512

// An Item is a key as it was when a snapshot began.
type Item struct {
	DB       int
	Key      []byte
	Bytes    []byte           // if the value is a string
	Value    collection.Value // otherwise
	ExpireAt int64
	Access   Access
}

// A Snapshot yields every key as it was at one instant while writes go on. It
// copies nothing in advance: a cursor walks each table, and a write to an entry
// that the cursor has not reached sets the old state aside first. Its cost in
// memory is therefore the old values that its reader has yet to take.
//
// Next and Close need the Store's lock. Any number of snapshots may run at once.
type Snapshot struct {
	store  *Store
	epoch  uint32 // entries written in a later epoch are not part of it
	counts []Count
	walks  []*walk  // those not yet released, in order
	aside  [][]Item // in batches, so that adding one never copies many
	batch  []Item   // with the reader
}

// A Count is the size of one database.
type Count struct{ Keys, Volatile int }

// A walk is a snapshot's progress through one database. The entries between
// released and cursor are the batch that the reader is working on.
type walk struct {
	snapshot         *Snapshot
	db               int
	contents         *contents
	released, cursor uint64
}

// walked is the cursor of a walk that has passed every entry.
const walked = math.MaxUint64

// Snapshot begins a snapshot of the present instant. The caller must Close it.
func (s *Store) Snapshot() *Snapshot {
	snap := &Snapshot{store: s, epoch: s.epoch, counts: make([]Count, len(s.dbs))}
	s.epoch++
	s.snapshots++
	for i := range s.dbs {
		if db := &s.dbs[i]; db.Len() > 0 {
			w := &walk{snapshot: snap, db: i, contents: db.contents}
			snap.counts[i] = Count{db.Len(), db.Volatile()}
			snap.walks = append(snap.walks, w)
			db.walks = append(db.walks, w)
		}
	}
	return snap
}

// Counts returns how many items each database yields. It needs no lock.
func (s *Snapshot) Counts() []Count { return s.counts }

// Next takes one short step and returns its items, perhaps none, in no order.
// The caller may read them without the lock until it calls Next or Close again.
// When ok is false the snapshot is complete.
func (s *Snapshot) Next() (items []Item, ok bool) {
	clear(s.batch)
	s.batch = s.batch[:0]
	s.release()
	if len(s.aside) > 0 && (len(s.aside[0]) == batchSize || len(s.walks) == 0) {
		s.batch, s.aside[0] = s.aside[0], nil
		s.aside = s.aside[1:]
		return s.batch, true
	}
	if len(s.walks) == 0 {
		return nil, false
	}
	w := s.walks[0]
	w.cursor = w.contents.table.Scan(w.cursor, batchSize, func(at slot) {
		if at.entry.epoch <= s.epoch {
			s.batch = append(s.batch, w.item(at.entry))
		}
	})
	if w.cursor == 0 {
		w.cursor = walked
	}
	return s.batch, true
}

// Close ends the snapshot, complete or not. A second call does nothing.
func (s *Snapshot) Close() {
	if s.store == nil {
		return
	}
	for _, w := range s.walks {
		w.detach()
	}
	s.store.snapshots--
	s.store, s.walks, s.aside, s.batch = nil, nil, nil, nil
}

// release lets writers have the entries of the last batch again.
func (s *Snapshot) release() {
	if len(s.walks) == 0 {
		return
	}
	w := s.walks[0]
	if w.released = w.cursor; w.released == walked {
		w.detach()
		s.walks[0] = nil
		s.walks = s.walks[1:]
	}
}

func (s *Snapshot) setAside(item Item) {
	if n := len(s.aside); n == 0 || len(s.aside[n-1]) == batchSize {
		s.aside = append(s.aside, make([]Item, 0, batchSize))
	}
	last := &s.aside[len(s.aside)-1]
	*last = append(*last, item)
}

func (w *walk) item(e *Entry) Item {
	return Item{
		DB: w.db, Key: e.Key(), Bytes: e.Bytes(), Value: e.Value(),
		ExpireAt: w.contents.deadlines.of(e), Access: e.Access(),
	}
}

func (w *walk) detach() {
	w.contents.walks = slices.DeleteFunc(w.contents.walks, func(other *walk) bool { return other == w })
}

// preserve must precede every change to an entry. It gives the present state
// to each snapshot that has yet to take it, and marks the value as shared if
// any may still read it.
func (db *DB) preserve(e *Entry) {
	for _, w := range db.walks {
		if e.epoch > w.snapshot.epoch || db.table.Passed(w.released, e.Key()) {
			continue
		}
		e.flags |= shared
		if !db.table.Passed(w.cursor, e.Key()) {
			w.snapshot.setAside(w.item(e))
		}
	}
	e.epoch = db.store.epoch
}
