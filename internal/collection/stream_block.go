package collection

import (
	"bytes"
	"encoding/binary"
	"iter"
	"slices"
)

// StreamLimits say when a block is full. Zero means no limit.
type StreamLimits struct{ Entries, Bytes int }

// maxBlockBytes holds whatever the limits say: it bounds the cost of a
// deletion, and a block must fit one node of a snapshot. It counts the names
// once for each entry, as a node may have to spell them out, and as a reader
// refuses one that repeats long names too often.
const maxBlockBytes = 1 << 20

// streamBlock packs a run of at least one entry. Each entry is a chunk (a
// length and that many bytes) holding
//
//	ms - base, seq, pairs, then a chunk for each field name and value
//
// with all numbers as uvarints. An entry whose field names are the block's has
// pairs 0 and stores its values alone.
//
// Bytes once written never change, so clones and StreamEntry values share them.
type streamBlock struct {
	data    []byte
	names   []byte // a chunk for each field name of the first entry written
	pairs   int    // how many names those are
	base    uint64
	last    StreamID
	live    int
	written int // deleted entries count toward the limit too
}

const streamBlockOverhead = 112

func newStreamBlock(id StreamID, fields [][]byte) *streamBlock {
	b := &streamBlock{base: id.Ms, pairs: len(fields) / 2}
	for i := 0; i < len(fields); i += 2 {
		b.names = appendChunk(b.names, fields[i])
	}
	return b
}

func (b *streamBlock) size() int { return streamBlockOverhead + len(b.names) + len(b.data) }

func (b *streamBlock) hasRoom(fields [][]byte, limits StreamLimits) bool {
	size := len(b.names) + len(b.data)
	for _, field := range fields {
		size += len(field)
	}
	return size+b.written*len(b.names) < maxBlockBytes &&
		(limits.Bytes == 0 || size < limits.Bytes) &&
		(limits.Entries == 0 || b.written < limits.Entries)
}

func (b *streamBlock) sharesNames(fields [][]byte) bool {
	if len(fields) != 2*b.pairs {
		return false
	}
	var name []byte
	for i, rest := 0, b.names; i < len(fields); i += 2 {
		if name, rest = cutChunk(rest); !bytes.Equal(name, fields[i]) {
			return false
		}
	}
	return true
}

func (b *streamBlock) append(id StreamID, fields [][]byte) {
	pairs, first, step := len(fields)/2, 0, 1
	if b.sharesNames(fields) {
		pairs, first, step = 0, 1, 2
	}
	var scratch [3 * binary.MaxVarintLen64]byte
	head := binary.AppendUvarint(scratch[:0], id.Ms-b.base)
	head = binary.AppendUvarint(head, id.Seq)
	head = binary.AppendUvarint(head, uint64(pairs))
	size := len(head)
	for i := first; i < len(fields); i += step {
		size += chunkSize(len(fields[i]))
	}
	b.data = binary.AppendUvarint(slices.Grow(b.data, chunkSize(size)), uint64(size))
	b.data = append(b.data, head...)
	for i := first; i < len(fields); i += step {
		b.data = appendChunk(b.data, fields[i])
	}
	b.last = id
	b.live++
	b.written++
}

// seal gives back the spare capacity of a block that will grow no more.
func (b *streamBlock) seal() {
	if cap(b.data)-len(b.data) > len(b.data)/8 {
		b.data = bytes.Clone(b.data)
	}
}

// cutEntry decodes the entry that data, a tail of b.data, starts with.
func (b *streamBlock) cutEntry(data []byte) (entry StreamEntry, rest []byte) {
	body, rest := cutChunk(data)
	ms, body := cutUvarint(body)
	seq, body := cutUvarint(body)
	pairs, body := cutUvarint(body)
	entry = StreamEntry{ID: StreamID{b.base + ms, seq}, pairs: int(pairs), chunks: body}
	if pairs == 0 {
		entry.pairs, entry.names = b.pairs, b.names
	}
	return entry, rest
}

func (b *streamBlock) entries(yield func(StreamEntry) bool) {
	for rest := b.data; len(rest) > 0; {
		var entry StreamEntry
		if entry, rest = b.cutEntry(rest); !yield(entry) {
			return
		}
	}
}

func (b *streamBlock) backward(yield func(StreamEntry) bool) {
	starts := make([]int, 0, 128)
	for rest := b.data; len(rest) > 0; _, rest = cutChunk(rest) {
		starts = append(starts, len(b.data)-len(rest))
	}
	for _, start := range slices.Backward(starts) {
		if entry, _ := b.cutEntry(b.data[start:]); !yield(entry) {
			return
		}
	}
}

func (b *streamBlock) delete(id StreamID) bool {
	var previous StreamID
	for rest := b.data; len(rest) > 0; {
		before := b.data[:len(b.data)-len(rest)]
		var entry StreamEntry
		if entry, rest = b.cutEntry(rest); entry.ID != id {
			previous = entry.ID
			continue
		}
		if len(rest) == 0 {
			b.last = previous
		}
		if b.data = rest; len(before) > 0 {
			b.data = slices.Concat(before, rest)
		}
		b.live--
		return true
	}
	return false
}

// StreamEntry is a view of one entry. It stays valid when the stream changes.
type StreamEntry struct {
	ID     StreamID
	pairs  int
	names  []byte // nil if chunks holds the names too
	chunks []byte
}

// Len is the number of fields.
func (e StreamEntry) Len() int { return e.pairs }

// Fields yields each field's name and value, which the caller must not change.
func (e StreamEntry) Fields() iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		var name, value []byte
		names, chunks := e.names, e.chunks
		for range e.pairs {
			if e.names != nil {
				name, names = cutChunk(names)
			} else {
				name, chunks = cutChunk(chunks)
			}
			if value, chunks = cutChunk(chunks); !yield(name, value) {
				return
			}
		}
	}
}

func chunkSize(n int) int { return varintSize(n) + n }

func appendChunk(dst, chunk []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(chunk))), chunk...)
}

func cutChunk(data []byte) (chunk, rest []byte) {
	n, data := cutUvarint(data)
	return data[:n:n], data[n:]
}

func cutUvarint(data []byte) (n uint64, rest []byte) {
	n, size := binary.Uvarint(data)
	return n, data[size:]
}
