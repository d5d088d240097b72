package rdb

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"strconv"
)

// A packing is one of the four layouts in which Redis has stored a small
// collection as a single string. Only the listpack is still in use, but files
// outlive the versions that wrote them.
type packing uint8

const (
	listpack packing = iota
	ziplist
	zipmap
	intset
)

func (p packing) String() string { return [...]string{"listpack", "ziplist", "zipmap", "intset"}[p] }

const (
	packedEnd      = 0xff
	listpackHeader = 6
	// A count that does not fit its field is given as this.
	unknownCount = math.MaxUint16
)

// An unpacker yields the elements of a packed string. It reports damage
// through its decoder, and then has no more elements.
type unpacker struct {
	d       *decoder
	packing packing
	rest    []byte
	width   int // of an intset's elements
	yielded int
	// declared is the number of elements according to the header, or -1.
	declared int
}

// An element is text, or a number if text is nil.
type element struct {
	text   []byte
	number int64
}

// bytes returns the element as text, which it builds in buf for a number.
func (e element) bytes(buf *[]byte) []byte {
	if e.text != nil {
		return e.text
	}
	*buf = strconv.AppendInt((*buf)[:0], e.number, 10)
	return *buf
}

// unpack reads a packed string and checks its header and end marker.
func (d *decoder) unpack(p packing) unpacker {
	u := unpacker{d: d, packing: p, rest: d.string(&d.blob), declared: -1}
	size := uint64(len(u.rest))
	switch p {
	case intset:
		u.width, u.declared = int(u.unsigned(4)), int(u.unsigned(4))
		u.require(u.width == 2 || u.width == 4 || u.width == 8)
		return u
	case zipmap:
		u.take(1) // a count that is not kept up to date
	case listpack, ziplist:
		u.require(u.unsigned(4) == size)
		if p == ziplist {
			u.take(4) // where the last element starts
		}
		if count := u.unsigned(2); count != unknownCount {
			u.declared = int(count)
		}
	}
	if u.require(len(u.rest) > 0 && u.rest[len(u.rest)-1] == packedEnd) {
		u.rest = u.rest[:len(u.rest)-1]
	}
	return u
}

func (u *unpacker) require(sound bool) bool {
	if !sound {
		u.d.fail(fmt.Errorf("damaged %s", u.packing))
		u.rest = nil
	}
	return sound
}

func (u *unpacker) take(n uint64) []byte {
	if !u.require(n <= uint64(len(u.rest))) {
		return []byte{}
	}
	p := u.rest[:n]
	u.rest = u.rest[n:]
	return p
}

func (u *unpacker) unsigned(width int) uint64 { return littleEndian(u.take(uint64(width))) }

func (u *unpacker) signed(width int) element {
	return element{number: signExtend(u.unsigned(width), 8*width)}
}

// more reports whether an element is left. At the end it checks their number.
func (u *unpacker) more() bool {
	if len(u.rest) == 0 {
		u.require(u.declared < 0 || u.declared == u.yielded)
	}
	return len(u.rest) > 0 && u.d.err == nil
}

func (u *unpacker) next() element {
	if !u.require(len(u.rest) > 0) {
		return element{}
	}
	u.yielded++
	switch u.packing {
	case listpack:
		before := len(u.rest)
		e := u.listpackElement()
		u.take(uint64(backLengthSize(before - len(u.rest))))
		return e
	case ziplist:
		return u.ziplistElement()
	case zipmap:
		return u.zipmapElement()
	default:
		return u.signed(u.width)
	}
}

// The first byte of a listpack element. Those below listpackText32 hold part
// of the length or number too.
const (
	listpackText6  = 0x80
	listpackInt13  = 0xc0
	listpackText12 = 0xe0
	listpackText32 = 0xf0
	listpackInt16  = 0xf1 // 0xf2 has 24 bits
	listpackInt32  = 0xf3
	listpackInt64  = 0xf4
)

func (u *unpacker) listpackElement() element {
	switch first := u.unsigned(1); {
	case first < listpackText6:
		return element{number: int64(first)}
	case first < listpackInt13:
		return element{text: u.take(first - listpackText6)}
	case first < listpackText12:
		return element{number: signExtend(first<<8|u.unsigned(1), 13)}
	case first < listpackText32:
		return element{text: u.take((first-listpackText12)<<8 | u.unsigned(1))}
	case first == listpackText32:
		return element{text: u.take(u.unsigned(4))}
	case first < listpackInt64:
		return u.signed(int(first-listpackInt16) + 2)
	default:
		u.require(first == listpackInt64)
		return u.signed(8)
	}
}

func (u *unpacker) ziplistElement() element {
	if u.unsigned(1) == 0xfe { // the length of the previous element, in one byte or five
		u.take(4)
	}
	switch first := u.unsigned(1); {
	case first < 0x40:
		return element{text: u.take(first)}
	case first < 0x80:
		return element{text: u.take((first-0x40)<<8 | u.unsigned(1))}
	case first == 0x80:
		return element{text: u.take(uint64(bits.ReverseBytes32(uint32(u.unsigned(4)))))}
	case first == 0xc0:
		return u.signed(2)
	case first == 0xd0:
		return u.signed(4)
	case first == 0xe0:
		return u.signed(8)
	case first == 0xf0:
		return u.signed(3)
	case first == 0xfe:
		return u.signed(1)
	default:
		u.require(first >= 0xf1 && first <= 0xfd)
		return element{number: int64(first) - 0xf1}
	}
}

// zipmapElement reads a field or, every second time, a value and its padding.
func (u *unpacker) zipmapElement() element {
	length := u.unsigned(1)
	if length == 0xfe {
		length = u.unsigned(4)
	}
	var padding uint64
	if u.yielded%2 == 0 {
		padding = u.unsigned(1)
	}
	text := u.take(length)
	u.take(padding)
	return element{text: text}
}

// backLengthSize returns the bytes that follow a listpack element of the given
// size and repeat that size, seven bits in each, for walking backward. Redis
// takes one more byte than needed at 2^14-1, 2^21-1 and 2^28-1.
func backLengthSize(size int) int {
	if size < 1<<7 {
		return 1
	}
	return (bits.Len(uint(size+1)) + 6) / 7
}

// A packer builds a listpack, the only layout that is also written: a stream
// has no plain form.
type packer struct {
	buf   []byte
	count int
}

func (p *packer) reset() {
	p.buf, p.count = append(p.buf[:0], make([]byte, listpackHeader)...), 0
}

func (p *packer) text(s []byte) {
	start := len(p.buf)
	switch n := len(s); {
	case n < 1<<6:
		p.buf = append(p.buf, listpackText6|byte(n))
	case n < 1<<12:
		p.buf = append(p.buf, listpackText12|byte(n>>8), byte(n))
	default:
		p.buf = binary.LittleEndian.AppendUint32(append(p.buf, listpackText32), uint32(n))
	}
	p.buf = append(p.buf, s...)
	p.endElement(start)
}

func (p *packer) number(n int64) {
	start := len(p.buf)
	switch {
	case n >= 0 && n < listpackText6:
		p.buf = append(p.buf, byte(n))
	case n == signExtend(uint64(n), 13):
		p.buf = append(p.buf, listpackInt13|byte(n>>8)&0x1f, byte(n))
	case n == int64(int32(n)):
		p.buf = binary.LittleEndian.AppendUint32(append(p.buf, listpackInt32), uint32(n))
	default:
		p.buf = binary.LittleEndian.AppendUint64(append(p.buf, listpackInt64), uint64(n))
	}
	p.endElement(start)
}

func (p *packer) endElement(start int) {
	size := len(p.buf) - start
	shift := 7 * (backLengthSize(size) - 1)
	p.buf = append(p.buf, byte(size>>shift))
	for shift > 0 {
		shift -= 7
		p.buf = append(p.buf, byte(size>>shift)|0x80)
	}
	p.count++
}

// finish returns the listpack, which is valid until the next reset.
func (p *packer) finish() []byte {
	p.buf = append(p.buf, packedEnd)
	binary.LittleEndian.PutUint32(p.buf, uint32(len(p.buf)))
	binary.LittleEndian.PutUint16(p.buf[4:], uint16(min(p.count, unknownCount)))
	return p.buf
}
