package collection

import (
	"fmt"
	"iter"
	"slices"

	"github.com/tidwall/btree"
)

// Stream is a log of entries in the order of their IDs, with its consumer
// groups. Unlike the other collections it lives on when it is empty, as the
// zero value is.
type Stream struct {
	// LastID is at least the ID of the last entry. New entries must follow it.
	LastID StreamID
	// MaxDeletedID is the greatest ID that Delete has removed.
	MaxDeletedID StreamID
	// EntriesAdded counts every entry that the stream has ever held.
	EntriesAdded int64

	blocks []*streamBlock
	length int
	size   int
	groups btree.Map[string, *StreamGroup]
}

const streamOverhead = 160

// Kind returns KindStream.
func (s *Stream) Kind() Kind { return KindStream }

// Len is the number of entries.
func (s *Stream) Len() int { return s.length }

// Encoding is what OBJECT ENCODING reports.
func (s *Stream) Encoding() string { return "stream" }

// Size estimates the bytes in use, groups included.
func (s *Stream) Size() int { return streamOverhead + s.size }

// Clone returns an independent copy. It shares the entries' bytes, so its cost
// depends on the number of blocks and of pending entries alone.
func (s *Stream) Clone() Value {
	clone := &Stream{
		LastID: s.LastID, MaxDeletedID: s.MaxDeletedID, EntriesAdded: s.EntriesAdded,
		blocks: make([]*streamBlock, len(s.blocks)), length: s.length,
	}
	for i, b := range s.blocks {
		shared := *b
		shared.data = slices.Clip(b.data)
		clone.blocks[i] = &shared
	}
	for group := range s.Groups() {
		group.copyTo(clone)
	}
	clone.size = s.size
	return clone
}

// Append adds an entry and advances LastID and EntriesAdded. It copies fields,
// which alternate names and values. The caller sees to it that there is at
// least one pair and that id follows LastID.
func (s *Stream) Append(id StreamID, fields [][]byte, limits StreamLimits) {
	if !s.LastID.Less(id) || len(fields) == 0 || len(fields)%2 != 0 {
		panic(fmt.Sprintf("stream entry %v with %d words cannot follow %v", id, len(fields), s.LastID))
	}
	b := s.blockWithRoom(id, fields, limits)
	s.size -= b.size()
	b.append(id, fields)
	s.size += b.size()
	s.length++
	s.LastID = id
	s.EntriesAdded++
}

func (s *Stream) blockWithRoom(id StreamID, fields [][]byte, limits StreamLimits) *streamBlock {
	if len(s.blocks) > 0 {
		tail := s.blocks[len(s.blocks)-1]
		if tail.hasRoom(fields, limits) {
			return tail
		}
		tail.seal()
	}
	b := newStreamBlock(id, fields)
	s.blocks = append(s.blocks, b)
	s.size += b.size()
	return b
}

// blockFor returns the index of the first block with an entry at or after id.
func (s *Stream) blockFor(id StreamID) int {
	i, _ := slices.BinarySearchFunc(s.blocks, id, func(b *streamBlock, id StreamID) int { return b.last.Compare(id) })
	return i
}

// Range yields the entries from first to last, both included.
func (s *Stream) Range(first, last StreamID) iter.Seq[StreamEntry] {
	return func(yield func(StreamEntry) bool) {
		for _, b := range s.blocks[s.blockFor(first):] {
			for entry := range b.entries {
				if last.Less(entry.ID) || !entry.ID.Less(first) && !yield(entry) {
					return
				}
			}
		}
	}
}

// RangeBackward yields the same entries as Range, the last one first.
func (s *Stream) RangeBackward(first, last StreamID) iter.Seq[StreamEntry] {
	return func(yield func(StreamEntry) bool) {
		for i := min(s.blockFor(last), len(s.blocks)-1); i >= 0; i-- {
			for entry := range s.blocks[i].backward {
				if entry.ID.Less(first) || !last.Less(entry.ID) && !yield(entry) {
					return
				}
			}
		}
	}
}

// Get finds one entry.
func (s *Stream) Get(id StreamID) (StreamEntry, bool) {
	for entry := range s.Range(id, id) {
		return entry, true
	}
	return StreamEntry{}, false
}

// FirstID is the ID of the first entry, or zero if there is none.
func (s *Stream) FirstID() StreamID {
	if s.length == 0 {
		return StreamID{}
	}
	entry, _ := s.blocks[0].cutEntry(s.blocks[0].data)
	return entry.ID
}

// TopID is the ID of the last entry, or zero if there is none. It falls behind
// LastID when that entry is deleted.
func (s *Stream) TopID() StreamID {
	if s.length == 0 {
		return StreamID{}
	}
	return s.blocks[len(s.blocks)-1].last
}

// BlockCount is the number of blocks.
func (s *Stream) BlockCount() int { return len(s.blocks) }

// Blocks yields the entries block by block. No block is empty, and one that
// holds several entries holds at most 1 MB.
func (s *Stream) Blocks() iter.Seq[iter.Seq[StreamEntry]] {
	return func(yield func(iter.Seq[StreamEntry]) bool) {
		for _, b := range s.blocks {
			if !yield(b.entries) {
				return
			}
		}
	}
}

// Delete removes an entry and reports whether it was there.
func (s *Stream) Delete(id StreamID) bool {
	i := s.blockFor(id)
	if i == len(s.blocks) || !s.deleteFrom(i, id) {
		return false
	}
	if s.MaxDeletedID.Less(id) {
		s.MaxDeletedID = id
	}
	return true
}

func (s *Stream) deleteFrom(i int, id StreamID) bool {
	b := s.blocks[i]
	before := b.size()
	if !b.delete(id) {
		return false
	}
	s.size -= before - b.size()
	s.length--
	if b.live == 0 {
		s.dropBlock(i)
	}
	return true
}

func (s *Stream) dropBlock(i int) {
	s.size -= s.blocks[i].size()
	s.length -= s.blocks[i].live
	if i == 0 {
		s.blocks[0] = nil
		s.blocks = s.blocks[1:]
		return
	}
	s.blocks = slices.Delete(s.blocks, i, i+1)
}

// StreamTrim says which of the oldest entries to remove.
type StreamTrim struct {
	// ByID keeps the entries from MinID on. Otherwise the last MaxLen are kept.
	ByID   bool
	MinID  StreamID
	MaxLen int64
	// Approximate removes whole blocks only, and at most Limit entries unless
	// that is zero.
	Approximate bool
	Limit       int64
}

// removes reports whether the entry with this ID must go, given how many follow it.
func (t StreamTrim) removes(id StreamID, following int) bool {
	if t.ByID {
		return id.Less(t.MinID)
	}
	return int64(following) >= t.MaxLen
}

// Trim removes old entries and returns how many.
func (s *Stream) Trim(t StreamTrim) int {
	before := s.length
	for s.length > 0 {
		b := s.blocks[0]
		overLimit := t.Approximate && t.Limit > 0 && int64(before-s.length+b.live) > t.Limit
		if overLimit || !t.removes(b.last, s.length-b.live) {
			break
		}
		s.dropBlock(0)
	}
	for !t.Approximate && s.length > 0 && t.removes(s.FirstID(), s.length-1) {
		s.deleteFrom(0, s.FirstID())
	}
	return before - s.length
}
