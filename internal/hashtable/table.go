// Package hashtable is the hash table behind the keyspace and large sets,
// hashes and sorted sets. It offers what Go's map does not: a stateless scan
// cursor, uniform random sampling and a cheap clone.
//
// A table is a directory of small open-addressed segments (extendible
// hashing). It grows by splitting one segment and shrinks by merging two, so
// no operation moves more than a few hundred elements however large the table
// is. The hash is seeded for each table: clients cannot choose keys that collide.
//
// Reading never changes a table, so any number of readers may share one. The
// caller keeps writers apart from them and from each other.
package hashtable

import (
	"hash/maphash"
	"iter"
	"math/rand/v2"
	"unsafe"
)

// An Element carries its own key, which must not change while it is in a table.
type Element interface {
	Key() string
}

// A Table holds at most one element for each key. The zero value is empty and
// ready to use; copy a table only with Clone.
type Table[E Element] struct {
	seed maphash.Seed
	// directory is indexed by the first depth bits of a hash. A segment of a
	// smaller depth fills a run of neighbouring cells.
	directory []*segment[E]
	segments  []*segment[E] // each segment once, in no order
	depth     uint8
	deepest   int // segments whose depth is the directory's
	groups    int
	len       int
}

// Len returns the number of elements.
func (t *Table[E]) Len() int { return t.len }

// Size returns the bytes that the table takes, without whatever its elements
// point to.
func (t *Table[E]) Size() int {
	const pointer = int(unsafe.Sizeof(uintptr(0)))
	return t.groups*int(unsafe.Sizeof(group[E]{})) +
		len(t.segments)*(pointer+int(unsafe.Sizeof(segment[E]{}))) +
		len(t.directory)*pointer
}

// Get returns the element with the given key.
func (t *Table[E]) Get(key []byte) (e E, ok bool) {
	if t.len == 0 {
		return e, false
	}
	h := t.hash(key)
	s := t.segmentAt(h.position())
	g, i, ok := s.find(h, key)
	if !ok {
		return e, false
	}
	return s.groups[g].slots[i], true
}

// Slot returns the place of the element with the given key, making one if
// there is none. The caller may replace the element there by another with the
// same key, and must store one if found is false, before it next uses the table.
func (t *Table[E]) Slot(key []byte) (slot *E, found bool) {
	if t.directory == nil {
		t.init()
	}
	h := t.hash(key)
	s := t.segmentAt(h.position())
	if g, i, ok := s.find(h, key); ok {
		s.own()
		return &s.groups[g].slots[i], true
	}
	for s.len >= capacity(len(s.groups)) {
		t.grow(s, h.position())
		s = t.segmentAt(h.position())
	}
	s.own()
	t.len++
	return s.insert(h), false
}

// Delete removes the element with the given key and returns it.
func (t *Table[E]) Delete(key []byte) (e E, ok bool) {
	if t.len == 0 {
		return e, false
	}
	h := t.hash(key)
	s := t.segmentAt(h.position())
	g, i, ok := s.find(h, key)
	if !ok {
		return e, false
	}
	s.own()
	e = s.remove(h, g, i)
	t.len--
	t.shrink(s, h.position())
	return e, true
}

// All yields every element. The table must not change meanwhile.
func (t *Table[E]) All() iter.Seq[E] {
	return func(yield func(E) bool) {
		for _, s := range t.segments {
			if !s.each(yield) {
				return
			}
		}
	}
}

// Random returns an element, each with the same probability, in constant
// expected time.
func (t *Table[E]) Random() (e E, ok bool) {
	if t.len == 0 {
		return e, false
	}
	// Draw slots until one is occupied. Every segment counts as being of the
	// largest size, or the elements of small ones would be favoured.
	width := maxGroups
	if len(t.segments) == 1 {
		width = len(t.segments[0].groups)
	}
	for {
		s := t.segments[rand.IntN(len(t.segments))]
		n := rand.IntN(width * groupSlots)
		if g, i := n/groupSlots, n%groupSlots; g < len(s.groups) && s.groups[g].occupied().has(i) {
			return s.groups[g].slots[i], true
		}
	}
}

// Clone returns a table with the same elements. The two share their segments
// until one of them writes to a segment, so cloning costs one step for several
// hundred elements. Others may read t meanwhile.
func (t *Table[E]) Clone() Table[E] {
	c := *t
	if t.directory == nil {
		return c
	}
	c.segments = make([]*segment[E], len(t.segments))
	for i, s := range t.segments {
		s.shared = true
		twin := *s
		c.segments[i] = &twin
	}
	c.directory = make([]*segment[E], len(t.directory))
	for i, s := range t.directory {
		c.directory[i] = c.segments[s.index]
	}
	return c
}

func (t *Table[E]) init() {
	t.seed = maphash.MakeSeed()
	t.directory = make([]*segment[E], 1)
	t.attach(newSegment[E](0, 1), 0)
}

func (t *Table[E]) hash(key []byte) hash { return hash(maphash.Bytes(t.seed, key)) }

func (t *Table[E]) hashOf(e E) hash { return hash(maphash.String(t.seed, e.Key())) }

func (t *Table[E]) segmentAt(p position) *segment[E] {
	return t.directory[p.prefix(t.depth)]
}
