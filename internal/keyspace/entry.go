package keyspace

import (
	"bytes"
	"math"
	"slices"
	"unsafe"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
)

// An Entry is a key and its value. Use it only through a pointer.
//
// The struct is the head of a larger allocation, in one of two layouts. A short
// string is packed: its key and bytes follow the head, so the key costs one
// allocation that the garbage collector need not look into. Anything else is
// the first field of a box. This file alone knows the layouts.
type Entry struct {
	epoch    uint32 // Store.epoch at the last write
	deadline uint32 // 1 + index in deadlines; 0 without an expiry
	access   [3]byte
	flags    flags

	// In the packed layout: the lengths of key, string and unused room.
	keyLen uint8
	spare  uint8
	strLen uint16
}

type flags uint8

const (
	boxed  flags = 1 << iota
	shared       // a snapshot may be reading the value
	raw          // the string was edited in place
)

const (
	headSize        = int(unsafe.Sizeof(Entry{}))
	maxPackedKey    = math.MaxUint8
	maxPackedString = 8 << 10
	// slotSize is a key's average share of the hash table.
	slotSize = 16
)

type box struct {
	Entry
	key   string
	value collection.Value
}

func newString(key, value []byte) *Entry {
	if len(key) > maxPackedKey || len(value) > maxPackedString {
		return newBox(key, &longString{bytes.Clone(value)})
	}
	size := headSize + len(key) + len(value)
	memory := slices.Grow([]byte(nil), size)[:size] // its capacity is the allocator's size class
	copy(memory[headSize:], key)
	copy(memory[headSize+len(key):], value)
	e := (*Entry)(unsafe.Pointer(&memory[0]))
	e.keyLen, e.strLen = uint8(len(key)), uint16(len(value))
	e.spare = uint8(min(cap(memory)-size, math.MaxUint8))
	return e
}

func newBox(key []byte, value collection.Value) *Entry {
	b := &box{Entry: Entry{flags: boxed}, key: string(key), value: value}
	return &b.Entry
}

// box returns nil for a packed entry.
func (e *Entry) box() *box {
	if e.flags&boxed == 0 {
		return nil
	}
	return (*box)(unsafe.Pointer(e))
}

// packed returns the key and string that follow the head.
func (e *Entry) packed() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(e)), headSize+int(e.keyLen)+int(e.strLen))[headSize:]
}

// Key returns the key. Its bytes never change, so it may be kept.
func (e *Entry) Key() []byte {
	if b := e.box(); b != nil {
		return unsafe.Slice(unsafe.StringData(b.key), len(b.key))
	}
	return e.packed()[:e.keyLen:e.keyLen]
}

// Kind returns the type of the value.
func (e *Entry) Kind() collection.Kind {
	if b := e.box(); b != nil {
		return b.value.Kind()
	}
	return collection.KindString
}

// Bytes returns the value if it is a string, and nil otherwise.
func (e *Entry) Bytes() []byte {
	b := e.box()
	if b == nil {
		return e.packed()[e.keyLen:]
	}
	if s, ok := b.value.(*longString); ok {
		return slices.Clip(s.bytes)
	}
	return nil
}

// Value returns the value if it is not a string, and nil otherwise.
func (e *Entry) Value() collection.Value {
	if e.Kind() == collection.KindString {
		return nil
	}
	return e.box().value
}

// Volatile reports whether the key has an expiry, which DB.ExpireAt returns.
func (e *Entry) Volatile() bool { return e.deadline != 0 }

// Access returns the record of the key's use.
func (e *Entry) Access() Access {
	return Access(e.access[0]) | Access(e.access[1])<<8 | Access(e.access[2])<<16
}

// SetAccess replaces the record of the key's use. It is not a write.
func (e *Entry) SetAccess(a Access) { e.access = [3]byte{byte(a), byte(a >> 8), byte(a >> 16)} }

// Encoding returns what OBJECT ENCODING reports: for a string, the name of the
// representation that Redis would have chosen.
func (e *Entry) Encoding() string {
	const maxEmbedded = 44
	if v := e.Value(); v != nil {
		return v.Encoding()
	}
	if e.flags&raw != 0 || len(e.Bytes()) > maxEmbedded {
		return "raw"
	}
	if _, ok := resp.ParseInt(e.Bytes()); ok {
		return "int"
	}
	return "embstr"
}

// Size estimates the bytes that the key and its value take.
func (e *Entry) Size() int {
	if b := e.box(); b != nil {
		return slotSize + int(unsafe.Sizeof(*b)) + len(b.key) + b.value.Size()
	}
	return slotSize + headSize + int(e.keyLen) + int(e.strLen) + int(e.spare)
}

// resize gives a string the length n if its memory suits that: large enough,
// and not so large that much would be wasted. Bytes gained are not cleared.
func (e *Entry) resize(n int) bool {
	b := e.box()
	if b == nil {
		spare := int(e.strLen) + int(e.spare) - n
		if spare < 0 || spare > math.MaxUint8 {
			return false
		}
		e.strLen, e.spare = uint16(n), uint8(spare)
		return true
	}
	s, ok := b.value.(*longString)
	if !ok || n > cap(s.bytes) || n < cap(s.bytes)/2 {
		return false
	}
	s.bytes = s.bytes[:n]
	return true
}

// A longString is a string in a box: one too long to pack, or one that grows.
type longString struct{ bytes []byte }

func (*longString) Kind() collection.Kind     { return collection.KindString }
func (*longString) Encoding() string          { return "raw" }
func (s *longString) Len() int                { return len(s.bytes) }
func (s *longString) Size() int               { return int(unsafe.Sizeof(*s)) + cap(s.bytes) }
func (s *longString) Clone() collection.Value { return &longString{bytes.Clone(s.bytes)} }

// A slot is an Entry as the hash table sees it.
type slot struct{ entry *Entry }

func (s slot) Key() string {
	key := s.entry.Key()
	return unsafe.String(unsafe.SliceData(key), len(key))
}
