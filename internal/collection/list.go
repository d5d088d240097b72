package collection

import (
	"iter"
	"slices"
	"unsafe"
)

// End is one end of a list.
type End uint8

// Index 0 is at the left.
const (
	Left End = iota
	Right
)

// List is a sequence of byte strings, held as a chain of packed chunks. Work at
// either end takes constant time; reaching an index skips whole chunks. The zero
// value is an empty list.
//
// An index must be in range, and an element passed in must not be bytes that the
// same list returned.
type List struct {
	head, tail *chunk // no chunk is empty
	count      int
	bytes      int // of the chunks and their elements
}

// Kind implements Value.
func (*List) Kind() Kind { return KindList }

// Len implements Value.
func (l *List) Len() int { return l.count }

// Encoding implements Value.
func (*List) Encoding() string { return "quicklist" }

// Size implements Value.
func (l *List) Size() int { return int(unsafe.Sizeof(*l)) + l.bytes }

// Clone implements Value. The two lists share a chunk's bytes until one changes them.
func (l *List) Clone() Value {
	clone := &List{}
	for c := l.head; c != nil; c = c.next {
		c.shared = true
		twin := *c
		clone.link(clone.tail, &twin)
	}
	clone.count, clone.bytes = l.count, l.bytes
	return clone
}

// Push adds an element at an end.
func (l *List) Push(end End, element []byte) {
	size := elementSize(element)
	c := l.end(end)
	if !c.fits(size) {
		c = l.extend(end, size)
	}
	c.push(side(end, size), element)
	l.count++
	l.bytes += size
}

// side is the end at which size bytes enter their chunk. An element that has one
// to itself goes in from the right, since chunk.start could not count past it.
func side(end End, size int) End {
	if size > chunkBytes {
		return Right
	}
	return end
}

// extend adds a chunk at an end, with room for at least size bytes.
func (l *List) extend(end End, size int) *chunk {
	if full := l.end(end); full != nil {
		full.compact()
		// A list that has filled one chunk will probably fill the next.
		size = max(size, chunkBytes)
	}
	c := &chunk{}
	c.reserve(side(end, size), size)
	if end == Left {
		l.link(nil, c)
	} else {
		l.link(l.tail, c)
	}
	return c
}

// Pop removes and returns the element at an end of a list that is not empty.
func (l *List) Pop(end End) []byte {
	c := l.end(end)
	var element []byte
	var offset int
	if end == Left {
		element, offset = c.after(int(c.start))
		c.start = int32(offset)
	} else {
		element, offset = c.before(len(c.buf))
		c.buf = c.buf[:offset]
	}
	l.count--
	l.bytes -= elementSize(element)
	if c.count--; c.count == 0 {
		l.unlink(c)
	}
	return element
}

// Drop removes n elements, at most Len, from an end.
func (l *List) Drop(end End, n int) {
	for c := l.end(end); c != nil && int(c.count) <= n; c = l.end(end) {
		n -= int(c.count)
		l.count -= int(c.count)
		l.bytes -= c.used()
		l.unlink(c)
	}
	for range n {
		l.Pop(end)
	}
}

// At returns the element at an index.
func (l *List) At(index int) []byte {
	c, index := l.locate(index)
	element, _ := c.after(c.offsetOf(index))
	return element
}

// Set replaces the element at an index.
func (l *List) Set(index int, element []byte) {
	c, within := l.locate(index)
	from := c.offsetOf(within)
	_, to := c.after(from)
	size := elementSize(element)
	if c.fits(size - (to - from)) {
		putElement(c.splice(from, to, size), element)
		l.bytes += size - (to - from)
		return
	}
	c.splice(from, to, 0)
	l.count--
	l.bytes -= to - from
	if c.count--; c.count == 0 {
		l.unlink(c)
	}
	l.Insert(index, element)
}

// Insert adds an element so that it has the given index, which may be Len.
func (l *List) Insert(index int, element []byte) {
	if index == l.count {
		l.Push(Right, element)
		return
	}
	c, index := l.locate(index)
	offset, size := c.offsetOf(index), elementSize(element)
	l.count++
	l.bytes += size
	if c.fits(size) {
		putElement(c.splice(offset, offset, size), element)
		c.count++
		return
	}
	if index > 0 {
		rest := &chunk{buf: slices.Clone(c.buf[offset:]), count: c.count - int16(index)}
		c.buf, c.count = c.buf[:offset], int16(index)
		l.link(c, rest)
		l.mergeNext(rest)
		c = rest
	}
	if !c.prev.fits(size) {
		l.link(c.prev, &chunk{})
	}
	c.prev.push(Right, element)
	c.prev.compact()
}

// Remove deletes up to limit elements equal to the given one, those nearest to
// an end first, and returns their number.
func (l *List) Remove(element []byte, from End, limit int) int {
	removed := 0
	for c := l.end(from); c != nil && removed < limit; {
		following := c.next
		if from == Right {
			following = c.prev
		}
		n := c.remove(element, from, limit-removed)
		removed += n
		switch { // merge only with the neighbour that has been searched
		case n == 0:
		case c.count == 0:
			l.unlink(c)
		case from == Right:
			l.mergeNext(c)
		case c.prev != nil:
			l.mergeNext(c.prev)
		}
		c = following
	}
	l.count -= removed
	l.bytes -= removed * elementSize(element)
	return removed
}

// All yields the elements from left to right.
func (l *List) All() iter.Seq[[]byte] { return l.Range(0, l.count) }

// Range yields the elements with indexes from up to, but not including, to.
func (l *List) Range(from, to int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if from >= to {
			return
		}
		c, index := l.locate(from)
		offset := c.offsetOf(index)
		for range to - from {
			if offset == len(c.buf) {
				c = c.next
				offset = int(c.start)
			}
			var element []byte
			if element, offset = c.after(offset); !yield(element) {
				return
			}
		}
	}
}

// Backward yields the elements from right to left.
func (l *List) Backward() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for c := l.tail; c != nil; c = c.prev {
			for offset := len(c.buf); offset > int(c.start); {
				var element []byte
				if element, offset = c.before(offset); !yield(element) {
					return
				}
			}
		}
	}
}

func (l *List) end(end End) *chunk {
	if end == Left {
		return l.head
	}
	return l.tail
}

// locate returns the chunk that holds an index, and the index within it.
func (l *List) locate(index int) (*chunk, int) {
	if index < l.count/2 {
		c := l.head
		for ; index >= int(c.count); c = c.next {
			index -= int(c.count)
		}
		return c, index
	}
	c, first := l.tail, l.count-int(l.tail.count)
	for index < first {
		c = c.prev
		first -= int(c.count)
	}
	return c, index - first
}

// mergeNext moves the elements of the following chunk into c, if they fit.
func (l *List) mergeNext(c *chunk) {
	next := c.next
	if next == nil || !c.fits(next.used()) {
		return
	}
	c.buf, c.start = slices.Concat(c.buf[c.start:], next.buf[next.start:]), 0
	c.count += next.count
	l.unlink(next)
}

// link puts c after prev, or first if prev is nil.
func (l *List) link(prev, c *chunk) {
	c.prev = prev
	if prev == nil {
		c.next, l.head = l.head, c
	} else {
		c.next, prev.next = prev.next, c
	}
	if c.next == nil {
		l.tail = c
	} else {
		c.next.prev = c
	}
	l.bytes += chunkOverhead
}

func (l *List) unlink(c *chunk) {
	if c.prev == nil {
		l.head = c.next
	} else {
		c.prev.next = c.next
	}
	if c.next == nil {
		l.tail = c.prev
	} else {
		c.next.prev = c.prev
	}
	l.bytes -= chunkOverhead
}
