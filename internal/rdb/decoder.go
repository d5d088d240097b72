package rdb

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/picket-ha/picket/internal/collection"
)

// A decoder reads from a window of bytes: a whole payload, or the buffer of a
// bufio.Reader, from which it takes no more than it has used. The first error
// sticks; reads then return zeros, and loops end through the method more.
type decoder struct {
	r      *bufio.Reader // nil for a payload
	window []byte
	used   int    // bytes of the window
	passed int64  // bytes before the window
	crc    uint64 // of those
	err    error
	// onRefill, if set, is called as the window moves on, and may fail the read.
	onRefill func() error

	limits collection.Limits
	// Buffers that are reused from one value to the next.
	first, second, blob, compressed []byte
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

func (d *decoder) failf(format string, args ...any) { d.fail(fmt.Errorf(format, args...)) }

// release gives the used part of the window back to the reader.
func (d *decoder) release() {
	d.crc = checksum(d.crc, d.window[:d.used])
	d.passed += int64(d.used)
	_, err := d.r.Discard(d.used)
	d.fail(err)
	d.window, d.used = nil, 0
}

// available returns the unused part of the window, which is empty only after
// an error.
func (d *decoder) available() []byte {
	if d.used == len(d.window) && d.err == nil {
		d.fail(d.refill())
	}
	if d.err != nil {
		return nil
	}
	return d.window[d.used:]
}

func (d *decoder) refill() error {
	if d.r == nil {
		return io.ErrUnexpectedEOF
	}
	d.release()
	if d.onRefill != nil {
		if err := d.onRefill(); err != nil {
			return err
		}
	}
	_, err := d.r.Peek(1)
	if err == nil {
		d.window, err = d.r.Peek(d.r.Buffered())
	}
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (d *decoder) byte() byte {
	p := d.available()
	if len(p) == 0 {
		return 0
	}
	d.used++
	return p[0]
}

// raw reads n bytes into buf, which grows only as they arrive.
func (d *decoder) raw(buf []byte, n uint64) []byte {
	for buf = buf[:0]; n > 0 && d.err == nil; {
		p := d.available()
		p = p[:min(uint64(len(p)), n)]
		if len(p) > cap(buf)-len(buf) {
			buf = slices.Grow(buf, int(min(n, uint64(len(buf)+len(p)))))
		}
		buf = append(buf, p...)
		d.used += len(p)
		n -= uint64(len(p))
	}
	return buf
}

// littleEndian and bigEndian read an unsigned integer of up to 8 bytes.
func (d *decoder) littleEndian(width int) (n uint64) {
	for i := range width {
		n |= uint64(d.byte()) << (8 * i)
	}
	return n
}

func (d *decoder) bigEndian(width int) (n uint64) {
	for range width {
		n = n<<8 | uint64(d.byte())
	}
	return n
}

func (d *decoder) length() uint64 { return d.lengthFrom(d.byte()) }

func (d *decoder) lengthFrom(first byte) uint64 {
	switch {
	case first < length14:
		return uint64(first)
	case first < length32:
		return uint64(first-length14)<<8 | uint64(d.byte())
	case first == length32:
		return d.bigEndian(4)
	case first == length64:
		return d.bigEndian(8)
	default:
		d.failf("invalid length encoding %#x", first)
		return 0
	}
}

// more counts down a declared number of elements, and stops at an error.
func (d *decoder) more(left *uint64) bool {
	if *left == 0 || d.err != nil {
		return false
	}
	*left--
	return true
}

// string reads a string of any form into *buf and returns it.
func (d *decoder) string(buf *[]byte) []byte {
	switch first := d.byte(); first {
	case stringInt8, stringInt16, stringInt32:
		width := 1 << (first - stringInt8)
		*buf = strconv.AppendInt((*buf)[:0], signExtend(d.littleEndian(width), 8*width), 10)
	case stringLZF:
		packedSize, size := d.length(), d.length()
		d.compressed = d.raw(d.compressed, packedSize)
		var err error
		*buf, err = decompress(*buf, d.compressed, size)
		d.fail(err)
	default:
		*buf = d.raw(*buf, d.lengthFrom(first))
	}
	return *buf
}

// signExtend reads the low bits of n as a two's complement number.
func signExtend(n uint64, bits int) int64 { return int64(n) << (64 - bits) >> (64 - bits) }

// littleEndian decodes an unsigned integer of up to 8 bytes.
func littleEndian(p []byte) uint64 {
	var b [8]byte
	copy(b[:], p)
	return binary.LittleEndian.Uint64(b[:])
}
