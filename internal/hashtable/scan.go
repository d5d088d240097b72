package hashtable

import "math"

// Scan calls visit for about count elements and returns the cursor for the
// next call. A scan starts with cursor 0 and is complete when 0 comes back.
// The table may change between calls, though not within one.
//
// An element that is present from the start of a scan to its end is visited
// exactly once, and no key is visited twice: the cursor is a position in the
// order of the hashes, which growing and shrinking leave as it is. Cursors fit
// in 32 bits, so clients that keep them in a float or a signed integer are safe.
func (t *Table[E]) Scan(cursor uint64, count int, visit func(E)) uint64 {
	if t.len == 0 {
		return 0
	}
	for count = max(count, 1); count > 0 && cursor <= math.MaxUint32; {
		from := position(cursor)
		s := t.segmentAt(from)
		first, to := from.span(s.depth)
		if count < s.len {
			// Take the share of the segment that should hold count elements.
			width := (uint64(to-first) + 1) * uint64(count) / uint64(s.len)
			to = position(min(cursor+width, uint64(to)))
		}
		count -= t.visitRange(s, from, to, visit)
		cursor = uint64(to) + 1
	}
	if cursor > math.MaxUint32 {
		return 0
	}
	return cursor
}

// Passed reports whether a scan that has come as far as cursor, and is not
// complete, has left the place of key behind.
func (t *Table[E]) Passed(cursor uint64, key []byte) bool {
	return cursor > 0 && uint64(t.hash(key).position()) < cursor
}

// visitRange visits the elements of s with positions from..to and counts them.
func (t *Table[E]) visitRange(s *segment[E], from, to position, visit func(E)) (visited int) {
	if first, last := from.span(s.depth); from == first && to == last {
		s.each(func(e E) bool { visit(e); return true })
		return s.len
	}
	g := s.home(from)
	homes := s.home(to) - g
	for n := range s.groups {
		grp := &s.groups[g]
		for m := grp.occupied(); m != 0; m = m.rest() {
			e := grp.slots[m.first()]
			if p := t.hashOf(e).position(); from <= p && p <= to {
				visit(e)
				visited++
			}
		}
		if n >= homes && grp.overflow() == 0 {
			break
		}
		g = s.next(g)
	}
	return visited
}
