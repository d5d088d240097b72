package collection

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"
	"unsafe"
)

// packed is a run of entries, each a varint length and that many bytes. It
// holds no pointer, so the garbage collector never looks inside.
type packed []byte

// at returns the entry that starts at an offset, and the offset of the next.
func (p packed) at(offset int) (entry []byte, next int) {
	length, width := uint64(p[offset]), 1
	if length >= 0x80 {
		length, width = binary.Uvarint(p[offset:])
	}
	next = offset + width + int(length)
	return p[offset+width : next : next], next
}

// pairAt is at for two entries in a row.
func (p packed) pairAt(offset int) (key, value []byte, next int) {
	key, next = p.at(offset)
	value, next = p.at(next)
	return key, value, next
}

// findPair returns the value of the pair with the given key, and where the pair
// starts and ends. If there is none, both offsets are the end of p.
func (p packed) findPair(key []byte) (value []byte, from, to int) {
	for from < len(p) {
		k, v, next := p.pairAt(from)
		if string(k) == string(key) {
			return v, from, next
		}
		from = next
	}
	return nil, from, from
}

// skip returns the offset n entries after the given one.
func (p packed) skip(offset, n int) int {
	for range n {
		_, offset = p.at(offset)
	}
	return offset
}

// offsets appends where the first count records start, each being width entries.
func (p packed) offsets(dst []int, count, width int) []int {
	for offset := 0; count > 0; count-- {
		dst = append(dst, offset)
		offset = p.skip(offset, width)
	}
	return dst
}

// find returns where an entry starts and ends, or the end of p twice.
func (p packed) find(entry []byte) (from, to int) {
	for from < len(p) {
		e, next := p.at(from)
		if string(e) == string(entry) {
			return from, next
		}
		from = next
	}
	return from, from
}

func (p packed) pairs() iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		for offset := 0; offset < len(p); {
			key, value, next := p.pairAt(offset)
			if !yield(key, value) {
				return
			}
			offset = next
		}
	}
}

// replace puts the entries in the place of p[from:to].
func (p packed) replace(from, to int, entries ...[]byte) packed {
	size := 0
	for _, entry := range entries {
		size += entrySize(entry)
	}
	p = resize(p, from, to, size)
	for _, entry := range entries {
		from += binary.PutUvarint(p[from:], uint64(len(entry)))
		from += copy(p[from:], entry)
	}
	return p
}

// resize makes buf[from:to] size bytes long, of any content, and keeps what
// lies around it. Unlike append it never doubles the capacity: most small
// values stop growing soon, and would carry the spare half for ever.
func resize(buf []byte, from, to, size int) []byte {
	length := len(buf) - (to - from) + size
	resized := buf
	if length > cap(buf) || length < len(buf) && length < cap(buf)/4 {
		resized = allocate(length)
		copy(resized, buf[:from])
	}
	resized = resized[:length]
	copy(resized[from+size:], buf[to:])
	return resized
}

// allocate returns n bytes whose capacity is all that the allocator set aside.
// Its size classes lie about an eighth apart, which amortises growth.
func allocate(n int) []byte { return slices.Grow([]byte(nil), n)[:n] }

func entrySize(entry []byte) int { return varintSize(len(entry)) + len(entry) }

// expect gives an empty run room for what a command is about to add, which saves
// the garbage of growing it entry by entry.
func (p packed) expect(size int) packed {
	if len(p) > 0 || size > chunkBytes {
		return p
	}
	return allocate(size)[:0]
}

func varintSize(n int) int { return (bits.Len(uint(n)|1) + 6) / 7 }

// view returns the bytes of a string without copying them. The package's rule
// that callers leave returned bytes unchanged makes this safe.
func view(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }
