package keyspace

import "math/rand/v2"

// Volatile returns the number of keys with an expiry.
func (db *DB) Volatile() int { return db.deadlines.len }

// ExpireAt returns the expiry time of e, or 0 if it has none.
func (db *DB) ExpireAt(e *Entry) int64 { return db.deadlines.of(e) }

// SetExpiry changes the expiry time of e, which stays valid; 0 removes it.
func (db *DB) SetExpiry(e *Entry, expireAt int64) {
	db.preserve(e)
	db.deadlines.set(e, expireAt)
}

// Earliest returns the entry that expires first and its time, or nil. Deleting
// it while that time has passed removes exactly the expired keys.
func (db *DB) Earliest() (*Entry, int64) {
	if db.deadlines.len == 0 {
		return nil, 0
	}
	first := db.deadlines.at(0)
	return first.entry, first.time
}

// RandomVolatile is Random among the keys with an expiry.
func (db *DB) RandomVolatile() *Entry {
	if db.deadlines.len == 0 {
		return nil
	}
	return db.deadlines.at(rand.IntN(db.deadlines.len)).entry
}

// AverageTTL estimates the milliseconds left to the keys with an expiry.
func (db *DB) AverageTTL(now int64) (average int64) {
	samples := min(db.deadlines.len, 64)
	for i := range samples {
		left := max(db.deadlines.at(i*db.deadlines.len/samples).time, now) - now
		average += left / int64(samples)
	}
	return average
}

// deadlines is a min-heap of the expiry times, and the only place that holds
// them: a key without one pays nothing. It is kept in pages so that growing
// never copies it.
type deadlines struct {
	pages []*[pageSize]deadline
	len   int
}

type deadline struct {
	time  int64
	entry *Entry
}

const (
	pageSize = 1 << 11
	// Four children share a cache line and halve the depth of the heap.
	fanout = 4
)

func (d *deadlines) at(i int) *deadline { return &d.pages[i/pageSize][i%pageSize] }

func (d *deadlines) of(e *Entry) int64 {
	if !e.Volatile() {
		return 0
	}
	return d.at(int(e.deadline - 1)).time
}

func (d *deadlines) set(e *Entry, time int64) {
	switch {
	case time == KeepExpiry:
	case e.Volatile() && time == 0:
		d.remove(e)
	case e.Volatile():
		d.settle(int(e.deadline-1), deadline{time, e})
	case time != 0:
		if d.len == len(d.pages)*pageSize {
			d.pages = append(d.pages, new([pageSize]deadline))
		}
		d.len++
		d.settle(d.len-1, deadline{time, e})
	}
}

// transfer hands the expiry of an entry, if any, to its replacement.
func (d *deadlines) transfer(from, to *Entry) {
	if from.Volatile() {
		d.put(int(from.deadline-1), deadline{d.of(from), to})
		from.deadline = 0
	}
}

func (d *deadlines) remove(e *Entry) {
	hole := int(e.deadline - 1)
	e.deadline = 0
	d.len--
	last := *d.at(d.len)
	*d.at(d.len) = deadline{}
	if hole < d.len {
		d.settle(hole, last)
	}
	if n := len(d.pages) - 1; d.len <= (n-1)*pageSize {
		d.pages[n] = nil
		d.pages = d.pages[:n]
	}
}

// settle moves a hole up or down the heap to where x belongs, and puts x there.
func (d *deadlines) settle(hole int, x deadline) {
	for hole > 0 && d.at((hole-1)/fanout).time > x.time {
		parent := (hole - 1) / fanout
		d.put(hole, *d.at(parent))
		hole = parent
	}
	for child := hole*fanout + 1; child < d.len; child = hole*fanout + 1 {
		for i, end := child+1, min(child+fanout, d.len); i < end; i++ {
			if d.at(i).time < d.at(child).time {
				child = i
			}
		}
		if d.at(child).time >= x.time {
			break
		}
		d.put(hole, *d.at(child))
		hole = child
	}
	d.put(hole, x)
}

func (d *deadlines) put(i int, x deadline) {
	*d.at(i) = x
	x.entry.deadline = uint32(i + 1)
}
