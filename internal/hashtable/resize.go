package hashtable

import (
	"hash/maphash"
	"slices"
)

// grow makes room in s, the full segment at p, by enlarging or splitting it.
func (t *Table[E]) grow(s *segment[E], p position) {
	if len(s.groups) < maxGroups {
		t.rebuild(p, s.depth, 2*len(s.groups)+1, s)
		return
	}
	if s.depth == t.depth {
		t.resizeDirectory(t.depth + 1)
	}
	first, last := p.span(s.depth)
	t.detach(s)
	t.attach(newSegment[E](s.depth+1, maxGroups), first)
	t.attach(newSegment[E](s.depth+1, maxGroups), last)
	t.reinsert(s)
}

// shrink gives memory back after a deletion from s, the segment at p. Its
// thresholds lie well below those of grow, so that a table at the boundary
// does not alternate between the two.
func (t *Table[E]) shrink(s *segment[E], p position) {
	for s.depth > 0 && s.len <= capacity(maxGroups)/4 {
		sibling := t.segmentAt(p ^ 1<<(32-s.depth))
		if sibling.depth != s.depth || s.len+sibling.len > capacity(maxGroups)*3/4 {
			break
		}
		s = t.rebuild(p, s.depth-1, maxGroups, s, sibling)
		if t.deepest == 0 {
			t.resizeDirectory(t.depth - 1)
		}
	}
	if len(s.groups) > 1 && s.len < capacity(len(s.groups))/4 {
		t.rebuild(p, s.depth, len(s.groups)/2, s)
	}
}

// rebuild replaces the old segments by one at p that holds their elements.
func (t *Table[E]) rebuild(p position, depth uint8, groups int, old ...*segment[E]) *segment[E] {
	s := newSegment[E](depth, groups)
	t.attach(s, p)
	for _, o := range old {
		t.detach(o)
		t.reinsert(o)
	}
	return s
}

// reinsert copies the elements of a detached segment to its successors.
func (t *Table[E]) reinsert(old *segment[E]) {
	// Reading a key is a cache miss. Several groups' keys are fetched in a loop
	// that does nothing else, so that the processor overlaps the misses.
	const chunk = 4
	var keys [chunk][groupSlots]string
	for groups := range slices.Chunk(old.groups, chunk) {
		for g := range groups {
			for m := groups[g].occupied(); m != 0; m = m.rest() {
				keys[g][m.first()] = groups[g].slots[m.first()].Key()
			}
		}
		for g := range groups {
			for m := groups[g].occupied(); m != 0; m = m.rest() {
				h := hash(maphash.String(t.seed, keys[g][m.first()]))
				*t.segmentAt(h.position()).insert(h) = groups[g].slots[m.first()]
			}
		}
	}
}

// attach makes s the segment for p and all positions that share its prefix.
func (t *Table[E]) attach(s *segment[E], p position) {
	first, last := p.span(s.depth)
	for i := first.prefix(t.depth); i <= last.prefix(t.depth); i++ {
		t.directory[i] = s
	}
	s.index = len(t.segments)
	t.segments = append(t.segments, s)
	t.groups += len(s.groups)
	if s.depth == t.depth {
		t.deepest++
	}
}

// detach forgets s, whose directory cells its successors take over.
func (t *Table[E]) detach(s *segment[E]) {
	end := len(t.segments) - 1
	moved := t.segments[end]
	t.segments[s.index], moved.index = moved, s.index
	t.segments[end] = nil
	t.segments = t.segments[:end]
	t.groups -= len(s.groups)
	if s.depth == t.depth {
		t.deepest--
	}
}

func (t *Table[E]) resizeDirectory(depth uint8) {
	directory := make([]*segment[E], 1<<depth)
	t.deepest = 0
	for i := range directory {
		directory[i] = t.segmentAt(position(uint64(i) << (32 - depth)))
		if directory[i].depth == depth {
			t.deepest++
		}
	}
	t.directory, t.depth = directory, depth
}
