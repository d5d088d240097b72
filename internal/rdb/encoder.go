package rdb

import (
	"encoding/binary"
	"io"
	"math"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
)

const (
	flushSize = 128 << 10
	// Shorter strings gain nothing from compression, and longer ones would
	// need too much memory for the compressed copy.
	minCompressed, maxCompressed = 21, 64 << 20
)

// An encoder appends to buf. Given a writer, it passes buf on whenever that is
// full, so that even the largest value is never held twice. The first error
// sticks, and later output is dropped.
type encoder struct {
	buf      []byte
	w        io.Writer
	crc      uint64 // of all that was passed on
	err      error
	compress bool
	lzf      *compressor
}

func (e *encoder) flush() {
	e.write(e.buf)
	e.buf = e.buf[:0]
}

func (e *encoder) write(p []byte) {
	if e.err == nil {
		e.crc = checksum(e.crc, p)
		_, e.err = e.w.Write(p)
	}
}

// makeRoom passes buf on unless it has room for n more bytes.
func (e *encoder) makeRoom(n int) {
	if e.w != nil && len(e.buf)+n > flushSize {
		e.flush()
	}
}

func (e *encoder) raw(p []byte) {
	e.makeRoom(len(p))
	for ; e.w != nil && len(p) > flushSize; p = p[flushSize:] {
		e.write(p[:flushSize])
	}
	e.buf = append(e.buf, p...)
}

func (e *encoder) byte(b byte) { e.buf = append(e.buf, b) }

func (e *encoder) fixed64(n uint64) { e.buf = binary.LittleEndian.AppendUint64(e.buf, n) }

func (e *encoder) count(n int) { e.length(uint64(n)) }

func (e *encoder) length(n uint64) {
	switch {
	case n < 1<<6:
		e.byte(byte(n))
	case n < 1<<14:
		e.buf = append(e.buf, length14|byte(n>>8), byte(n))
	case n <= math.MaxUint32:
		e.buf = binary.BigEndian.AppendUint32(append(e.buf, length32), uint32(n))
	default:
		e.buf = binary.BigEndian.AppendUint64(append(e.buf, length64), n)
	}
}

// string writes s in its shortest form: as an integer, compressed or plain.
func (e *encoder) string(s []byte) {
	if len(s) <= len("-2147483648") {
		if n, ok := resp.ParseInt(s); ok && n == int64(int32(n)) {
			e.integer(int32(n))
			return
		}
	}
	if packed := e.compressed(s); packed != nil {
		e.byte(stringLZF)
		e.count(len(packed))
		e.count(len(s))
		e.raw(packed)
		return
	}
	e.count(len(s))
	e.raw(s)
}

func (e *encoder) integer(n int32) {
	switch n {
	case int32(int8(n)):
		e.buf = append(e.buf, stringInt8, byte(n))
	case int32(int16(n)):
		e.buf = binary.LittleEndian.AppendUint16(append(e.buf, stringInt16), uint16(n))
	default:
		e.buf = binary.LittleEndian.AppendUint32(append(e.buf, stringInt32), uint32(n))
	}
	e.makeRoom(0)
}

// compressed returns nil unless compression is on and saves space.
func (e *encoder) compressed(s []byte) []byte {
	if !e.compress || len(s) < minCompressed || len(s) > maxCompressed {
		return nil
	}
	if e.lzf == nil {
		e.lzf = new(compressor)
	}
	if packed := e.lzf.compress(s); len(packed)+4 < len(s) {
		return packed
	}
	return nil
}

// typeOf returns the type under which value writes v; a nil v is a string.
func typeOf(v collection.Value) byte {
	if v == nil {
		return typeString
	}
	return [...]byte{
		collection.KindList:      typeList,
		collection.KindSet:       typeSet,
		collection.KindSortedSet: typeSortedSet,
		collection.KindHash:      typeHash,
		collection.KindStream:    typeStream2,
	}[v.Kind()]
}

// value writes v, or s if v is nil. It uses the plain form of each collection;
// a reader packs the small ones according to its own limits.
func (e *encoder) value(s []byte, v collection.Value) {
	switch v := v.(type) {
	case nil:
		e.string(s)
	case *collection.List:
		e.count(v.Len())
		for element := range v.All() {
			e.string(element)
		}
	case *collection.Set:
		e.count(v.Len())
		for member := range v.All() {
			e.string(member)
		}
	case *collection.Hash:
		e.count(v.Len())
		for field, value := range v.All() {
			e.string(field)
			e.string(value)
		}
	case *collection.SortedSet:
		e.count(v.Len())
		// Redis loads a sorted set fastest from its greatest member down.
		for member, score := range v.Backward(0, v.Len()) {
			e.string(member)
			e.fixed64(math.Float64bits(score))
		}
	case *collection.Stream:
		e.stream(v)
	}
}

func (e *encoder) libraries(sources [][]byte) {
	for _, source := range sources {
		e.byte(opLibrary)
		e.string(source)
	}
}
