package hashtable

import (
	"math/bits"
	"slices"
)

const (
	// Seven pointers and a control word make one cache line.
	groupSlots = 7
	// 127 such groups and the allocator's header fill an 8 KiB size class.
	maxGroups = 127
)

// capacity is how many elements a segment may hold: four fifths of its slots.
func capacity(groups int) int { return groups * groupSlots * 4 / 5 }

// A hash gives an element its position and, from other bits, its tag.
type hash uint64

func (h hash) position() position { return position(h >> 32) }

// tag has its top bit set, which tells an occupied slot from an empty one.
func (h hash) tag() uint64 { return uint64(h)&0x7f | 0x80 }

// A position orders the elements of a table whatever its size: the first bits
// choose the segment and the rest the home group within it.
type position uint32

func (p position) prefix(depth uint8) int { return int(uint64(p) >> (32 - depth)) }

// span returns the first and last positions that share depth bits with p.
func (p position) span(depth uint8) (first, last position) {
	rest := ^position(0) >> depth
	return p &^ rest, p | rest
}

// A group's control word holds a tag byte for each slot. Its top byte counts
// the elements that found the group full and moved on to a later one, so a
// search may stop where that count is zero and deletion needs no tombstones.
type group[E Element] struct {
	control uint64
	slots   [groupSlots]E
}

const (
	lowBits     = 0x0001010101010101
	highBits    = 0x0080808080808080
	overflowOne = 1 << 56
	// A count that reaches the limit stays there, as its true value is lost.
	overflowLimit = 0xff
)

// A slotSet has the top bit of byte i set for slot i.
type slotSet uint64

func (s slotSet) first() int     { return bits.TrailingZeros64(uint64(s)) >> 3 }
func (s slotSet) rest() slotSet  { return s & (s - 1) }
func (s slotSet) has(i int) bool { return s>>(8*i)&0x80 != 0 }

func (g *group[E]) occupied() slotSet { return slotSet(g.control & highBits) }
func (g *group[E]) vacant() slotSet   { return slotSet(^g.control & highBits) }
func (g *group[E]) overflow() uint64  { return g.control / overflowOne }

// match returns the slots with the given tag, and rarely other occupied ones.
func (g *group[E]) match(tag uint64) slotSet {
	v := g.control ^ lowBits*tag
	return slotSet((v - lowBits) &^ v & highBits)
}

// A segment holds the elements whose positions share their first depth bits.
type segment[E Element] struct {
	groups []group[E]
	len    int
	index  int // in Table.segments
	depth  uint8
	shared bool // a clone may be reading groups
}

func newSegment[E Element](depth uint8, groups int) *segment[E] {
	return &segment[E]{groups: make([]group[E], groups), depth: depth}
}

// own must precede every write to the groups.
func (s *segment[E]) own() {
	if s.shared {
		s.groups, s.shared = slices.Clone(s.groups), false
	}
}

// home returns the group where the search for p starts. It never decreases
// as p grows, so a range of positions is a range of groups.
func (s *segment[E]) home(p position) int {
	return int(uint64(p<<s.depth) * uint64(len(s.groups)) >> 32)
}

func (s *segment[E]) next(g int) int {
	if g++; g == len(s.groups) {
		return 0
	}
	return g
}

func (s *segment[E]) find(h hash, key []byte) (g, i int, ok bool) {
	g = s.home(h.position())
	for range s.groups {
		grp := &s.groups[g]
		for m := grp.match(h.tag()); m != 0; m = m.rest() {
			if i = m.first(); grp.slots[i].Key() == string(key) {
				return g, i, true
			}
		}
		if grp.overflow() == 0 {
			break
		}
		g = s.next(g)
	}
	return 0, 0, false
}

// insert claims a slot for a key that is absent. The segment must have room.
func (s *segment[E]) insert(h hash) *E {
	for g := s.home(h.position()); ; g = s.next(g) {
		grp := &s.groups[g]
		if free := grp.vacant(); free != 0 {
			i := free.first()
			grp.control |= h.tag() << (8 * i)
			s.len++
			return &grp.slots[i]
		}
		if grp.overflow() < overflowLimit {
			grp.control += overflowOne
		}
	}
}

// remove empties slot i of group g, where find located h.
func (s *segment[E]) remove(h hash, g, i int) E {
	for passed := s.home(h.position()); passed != g; passed = s.next(passed) {
		if grp := &s.groups[passed]; grp.overflow() < overflowLimit {
			grp.control -= overflowOne
		}
	}
	var e E
	grp := &s.groups[g]
	e, grp.slots[i] = grp.slots[i], e
	grp.control &^= 0xff << (8 * i)
	s.len--
	return e
}

func (s *segment[E]) each(yield func(E) bool) bool {
	for g := range s.groups {
		grp := &s.groups[g]
		for m := grp.occupied(); m != 0; m = m.rest() {
			if !yield(grp.slots[m.first()]) {
				return false
			}
		}
	}
	return true
}
