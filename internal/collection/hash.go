package collection

import (
	"encoding/binary"
	"iter"
	"slices"
	"unsafe"

	"github.com/picket-ha/picket/internal/hashtable"
)

// Hash maps fields to values. While it is small it yields them in the order in
// which they were added. The zero value is an empty hash.
type Hash struct {
	small packed // each field, then its value
	count int    // of the pairs in small
	large *largeHash
}

type largeHash struct {
	table hashtable.Table[hashEntry]
	bytes int // of the entries
	// cloned means that another hash may have the same entries, so that none can be
	// changed in place.
	cloned bool
}

// hashEntry is a packed field followed by its value, in one allocation.
type hashEntry string

func newHashEntry(field, value []byte) hashEntry {
	entry := make([]byte, 0, entrySize(field)+len(value))
	entry = append(append(binary.AppendUvarint(entry, uint64(len(field))), field...), value...)
	return hashEntry(unsafe.String(unsafe.SliceData(entry), len(entry)))
}

func (e hashEntry) split() (field, value []byte) {
	entry := packed(view(string(e)))
	field, next := entry.at(0)
	return field, entry[next:]
}

func (e hashEntry) Key() string {
	field, value := e.split()
	end := len(e) - len(value)
	return string(e[end-len(field) : end])
}

// Kind implements Value.
func (*Hash) Kind() Kind { return KindHash }

// Len implements Value.
func (h *Hash) Len() int {
	if h.large != nil {
		return h.large.table.Len()
	}
	return h.count
}

// Encoding implements Value.
func (h *Hash) Encoding() string {
	if h.large != nil {
		return "hashtable"
	}
	return "listpack"
}

// Size implements Value.
func (h *Hash) Size() int {
	size := int(unsafe.Sizeof(*h)) + cap(h.small)
	if h.large != nil {
		size += int(unsafe.Sizeof(*h.large)) + h.large.table.Size() + h.large.bytes
	}
	return size
}

// Clone implements Value.
func (h *Hash) Clone() Value {
	if h.large != nil {
		h.large.cloned = true
		return &Hash{large: &largeHash{table: h.large.table.Clone(), bytes: h.large.bytes, cloned: true}}
	}
	return &Hash{small: slices.Clone(h.small), count: h.count}
}

// Get returns the value of a field.
func (h *Hash) Get(field []byte) (value []byte, found bool) {
	if h.large == nil {
		value, from, to := h.small.findPair(field)
		return value, from < to
	}
	entry, found := h.large.table.Get(field)
	if found {
		_, value = entry.split()
	}
	return value, found
}

// Set gives a field a value and reports whether the field is new.
func (h *Hash) Set(field, value []byte, limits Limits) bool {
	if h.large != nil {
		return h.large.set(field, value)
	}
	_, from, to := h.small.findPair(field)
	added := from == to
	if max(len(field), len(value)) > limits.HashValue || added && h.count >= limits.HashEntries {
		h.enlarge()
		return h.large.set(field, value)
	}
	h.small = h.small.replace(from, to, field, value)
	if added {
		h.count++
	}
	return added
}

// SetAll is Set for fields and values in turn, and counts the fields that are new.
func (h *Hash) SetAll(pairs [][]byte, limits Limits) (added int) {
	if h.Len() == 0 && h.large == nil {
		size := 0
		for _, word := range pairs {
			size += entrySize(word)
		}
		h.small = h.small.expect(size)
	}
	for i := 0; i < len(pairs); i += 2 {
		if h.Set(pairs[i], pairs[i+1], limits) {
			added++
		}
	}
	return added
}

// Remove deletes a field and reports whether it was there.
func (h *Hash) Remove(field []byte) bool {
	if h.large != nil {
		removed, found := h.large.table.Delete(field)
		h.large.bytes -= len(removed)
		return found
	}
	_, from, to := h.small.findPair(field)
	if from < to {
		h.small = h.small.replace(from, to)
		h.count--
	}
	return from < to
}

// All yields every field with its value.
func (h *Hash) All() iter.Seq2[[]byte, []byte] {
	return func(yield func(field, value []byte) bool) {
		if h.large == nil {
			h.small.pairs()(yield)
			return
		}
		for entry := range h.large.table.All() {
			if !yield(entry.split()) {
				return
			}
		}
	}
}

// Random yields n fields chosen at random, with their values.
func (h *Hash) Random(n int, sampling Sampling) iter.Seq2[[]byte, []byte] {
	return func(yield func(field, value []byte) bool) {
		if h.large != nil {
			for entry := range sampleTable(&h.large.table, n, sampling) {
				if !yield(entry.split()) {
					return
				}
			}
			return
		}
		for offset := range h.small.sample(h.count, 2, n, sampling) {
			if field, value, _ := h.small.pairAt(offset); !yield(field, value) {
				return
			}
		}
	}
}

// Scan is as Set.Scan.
func (h *Hash) Scan(cursor uint64, count int, visit func(field, value []byte)) uint64 {
	if h.large != nil {
		return h.large.table.Scan(cursor, count, func(entry hashEntry) { visit(entry.split()) })
	}
	for field, value := range h.small.pairs() {
		visit(field, value)
	}
	return 0
}

func (h *Hash) enlarge() {
	large := &largeHash{}
	for field, value := range h.small.pairs() {
		large.set(field, value)
	}
	*h = Hash{large: large}
}

func (h *largeHash) set(field, value []byte) bool {
	slot, found := h.table.Slot(field)
	if found && !h.cloned {
		if _, old := slot.split(); len(old) == len(value) {
			copy(old, value)
			return false
		}
	}
	entry := newHashEntry(field, value)
	h.bytes += len(entry) - len(*slot)
	*slot = entry
	return !found
}
