package collection

import (
	"encoding/binary"
	"slices"
)

const (
	// chunkBytes bounds a chunk that has several elements, and so the bytes that
	// a change in the middle of a list moves.
	chunkBytes = 8 << 10
	// chunkOverhead is the size of the chunk struct.
	chunkOverhead = 48
)

// chunk is a run of a list's elements. Each is a packed entry followed by its
// length again, written backwards, so that a chunk reads from either end.
type chunk struct {
	prev, next *chunk
	buf        packed // the elements are buf[start:]; what precedes is room to push into
	start      int32
	count      int16
	shared     bool // a clone may be reading buf
}

func elementSize(element []byte) int { return len(element) + 2*varintSize(len(element)) }

// putElement fills dst, which is elementSize long.
func putElement(dst, element []byte) {
	width := binary.PutUvarint(dst, uint64(len(element)))
	copy(dst[width:], element)
	for i := range width {
		dst[len(dst)-1-i] = dst[i]
	}
}

func (c *chunk) used() int { return len(c.buf) - int(c.start) }

// fits reports whether c exists and may take size more bytes.
func (c *chunk) fits(size int) bool { return c != nil && c.used()+size <= chunkBytes }

// after returns the element that starts at an offset, and where it ends.
func (c *chunk) after(offset int) (element []byte, end int) {
	element, end = c.buf.at(offset)
	return element, end + varintSize(len(element))
}

// before returns the element that ends at an offset, and where it starts.
func (c *chunk) before(offset int) (element []byte, start int) {
	length, width := 0, 0
	for more := true; more; width++ {
		b := c.buf[offset-1-width]
		length |= int(b&0x7f) << (7 * width)
		more = b >= 0x80
	}
	end := offset - width
	return c.buf[end-length : end : end], end - length - width
}

// offsetOf returns where the element with an index starts. The index may be count.
func (c *chunk) offsetOf(index int) int {
	if index <= int(c.count)/2 {
		offset := int(c.start)
		for range index {
			_, offset = c.after(offset)
		}
		return offset
	}
	offset := len(c.buf)
	for range int(c.count) - index {
		_, offset = c.before(offset)
	}
	return offset
}

func (c *chunk) push(end End, element []byte) {
	size := elementSize(element)
	c.count++
	if end == Left {
		if c.shared || int(c.start) < size {
			c.reserve(Left, size)
		}
		c.start -= int32(size)
		putElement(c.buf[c.start:][:size], element)
		return
	}
	if c.shared || cap(c.buf)-len(c.buf) < size {
		c.reserve(Right, size)
	}
	c.buf = c.buf[:len(c.buf)+size]
	putElement(c.buf[len(c.buf)-size:], element)
}

// reserve moves the elements to a buffer with at least room bytes free at an end.
func (c *chunk) reserve(end End, room int) {
	elements := c.buf[c.start:]
	buf := allocate(len(elements) + room)
	if end == Left {
		c.buf, c.start = buf[:cap(buf)], int32(cap(buf)-len(elements))
	} else {
		c.buf, c.start = buf[:len(elements)], 0
	}
	copy(c.buf[c.start:], elements)
	c.shared = false
}

// own must precede a write to buf. It keeps offsets as they are.
func (c *chunk) own() {
	if c.shared {
		c.buf, c.shared = slices.Clone(c.buf), false
	}
}

// splice replaces buf[from:to] by size bytes, which it returns to be filled.
func (c *chunk) splice(from, to, size int) []byte {
	c.own()
	c.buf = resize(c.buf, from, to, size)
	return c.buf[from : from+size]
}

// compact gives up the spare room, if there is enough to be worth a copy.
func (c *chunk) compact() {
	if used := c.used(); cap(c.buf)-used > used/4 {
		c.buf, c.start = slices.Clone(c.buf[c.start:]), 0
	}
}

// remove deletes up to limit elements equal to the given one, those nearest to
// an end first, and returns their number.
func (c *chunk) remove(element []byte, from End, limit int) int {
	matches := 0
	for offset := int(c.start); offset < len(c.buf); {
		var e []byte
		if e, offset = c.after(offset); string(e) == string(element) {
			matches++
		}
	}
	removed := min(matches, limit)
	if removed == 0 {
		return 0
	}
	first := 0 // the matches numbered first to first+removed-1 go
	if from == Right {
		first = matches - removed
	}
	c.own()
	kept := c.buf[:c.start]
	for offset, match := int(c.start), -1; offset < len(c.buf); {
		e, next := c.after(offset)
		equal := string(e) == string(element)
		if equal {
			match++
		}
		if !equal || match < first || match >= first+removed {
			kept = append(kept, c.buf[offset:next]...)
		}
		offset = next
	}
	c.buf = kept
	c.count -= int16(removed)
	return removed
}
