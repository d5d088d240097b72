package collection

import (
	"encoding/binary"
	"iter"
	"math"
	"math/bits"
	"slices"
	"unsafe"

	"github.com/picket-ha/picket/internal/hashtable"
)

// SortedSet holds distinct members in the order of their scores, and of their
// bytes where scores are equal. A member's rank is the number before it. No score
// may be NaN, and ranks passed in must lie between 0 and Len. The zero value is
// an empty sorted set.
type SortedSet struct {
	small packed // in order: each member, then its score
	count int    // of the pairs in small
	large *largeSortedSet
}

// Scored is a member with its score.
type Scored struct {
	Member []byte
	Score  float64
}

// The table and the tree share each member's bytes.
type largeSortedSet struct {
	table hashtable.Table[ranked]
	tree  rankNode
	bytes int // of the members
}

// packScore leaves out a score's trailing zero bytes: whole numbers below 8192
// take three bytes at most.
func packScore(buf *[8]byte, score float64) []byte {
	if score == 0 {
		return nil // -0 loses its sign, as in Redis's listpack
	}
	n := math.Float64bits(score)
	binary.BigEndian.PutUint64(buf[:], n)
	return buf[:8-bits.TrailingZeros64(n)/8]
}

func unpackScore(entry []byte) float64 {
	var n uint64
	for _, b := range entry {
		n = n<<8 | uint64(b)
	}
	return math.Float64frombits(n << (64 - 8*len(entry)))
}

// Kind implements Value.
func (*SortedSet) Kind() Kind { return KindSortedSet }

// Len implements Value.
func (z *SortedSet) Len() int {
	if z.large != nil {
		return z.large.table.Len()
	}
	return z.count
}

// Encoding implements Value. It calls the tree by the name that clients know.
func (z *SortedSet) Encoding() string {
	if z.large != nil {
		return "skiplist"
	}
	return "listpack"
}

// Size implements Value.
func (z *SortedSet) Size() int {
	size := int(unsafe.Sizeof(*z)) + cap(z.small)
	if z.large != nil {
		const treeBytes = int(unsafe.Sizeof(ranked{})) * 3 / 2 // leaves are two thirds full
		size += int(unsafe.Sizeof(*z.large)) + z.large.table.Size() + z.large.bytes + z.Len()*treeBytes
	}
	return size
}

// Clone implements Value.
func (z *SortedSet) Clone() Value {
	if large := z.large; large != nil {
		return &SortedSet{large: &largeSortedSet{table: large.table.Clone(), tree: large.tree.clone(), bytes: large.bytes}}
	}
	return &SortedSet{small: slices.Clone(z.small), count: z.count}
}

// Score returns the score of a member.
func (z *SortedSet) Score(member []byte) (score float64, found bool) {
	if z.large != nil {
		item, found := z.large.table.Get(member)
		return item.score, found
	}
	entry, from, to := z.small.findPair(member)
	return unpackScore(entry), from < to
}

// Expect tells an empty sorted set what it is about to be given.
func (z *SortedSet) Expect(items []Scored) {
	if z.Len() > 0 || z.large != nil {
		return
	}
	var buf [8]byte
	size := 0
	for _, item := range items {
		size += entrySize(item.Member) + entrySize(packScore(&buf, item.Score))
	}
	z.small = z.small.expect(size)
}

// Set gives a member a score. If it was there, Set returns the score that it had.
func (z *SortedSet) Set(member []byte, score float64, limits Limits) (previous float64, found bool) {
	if z.large != nil {
		return z.large.set(member, score)
	}
	entry, from, to := z.small.findPair(member)
	previous, found = unpackScore(entry), from < to
	switch {
	case found && previous == score:
		return previous, true
	case found:
		z.small = z.small.replace(from, to)
	case z.count >= limits.SortedSetEntries || len(member) > limits.SortedSetValue:
		z.enlarge()
		return z.large.set(member, score)
	default:
		z.count++
	}
	_, offset := z.countSmall(func(m []byte, s float64) bool {
		return s < score || s == score && string(m) < string(member)
	})
	var buf [8]byte
	z.small = z.small.replace(offset, offset, member, packScore(&buf, score))
	return previous, found
}

// Remove deletes a member and reports whether it was there.
func (z *SortedSet) Remove(member []byte) bool {
	if z.large != nil {
		return z.large.remove(member)
	}
	_, from, to := z.small.findPair(member)
	if from < to {
		z.small = z.small.replace(from, to)
		z.count--
	}
	return from < to
}

// RemoveRange deletes the members with ranks from up to, but not including, to.
func (z *SortedSet) RemoveRange(from, to int) {
	if z.large != nil {
		// From the top, so that a leaf has few items to close up.
		for rank := to - 1; rank >= from; rank-- {
			items, i := z.large.tree.leafAt(rank)
			z.large.remove(view(items[i].member))
		}
	} else if from < to {
		start := z.small.skip(0, 2*from)
		z.small = z.small.replace(start, z.small.skip(start, 2*(to-from)))
		z.count -= to - from
	}
}

// Rank returns the rank of a member.
func (z *SortedSet) Rank(member []byte) (rank int, found bool) {
	if z.large == nil {
		rank, _ = z.countSmall(func(m []byte, _ float64) bool { return string(m) != string(member) })
		return rank, rank < z.count
	}
	item, found := z.large.table.Get(member)
	if found {
		rank = z.large.tree.countWhile(func(other ranked) bool { return other.less(item) })
	}
	return rank, found
}

// CountWhile returns the number of members for which before holds, given that
// they come first. That turns a bound on scores or members into a rank, in
// logarithmic time. It may also ask about members that have been removed.
func (z *SortedSet) CountWhile(before func(member []byte, score float64) bool) int {
	if z.large != nil {
		return z.large.tree.countWhile(func(item ranked) bool { return before(view(item.member), item.score) })
	}
	count, _ := z.countSmall(before)
	return count
}

func (z *SortedSet) countSmall(before func(member []byte, score float64) bool) (count, offset int) {
	for ; offset < len(z.small); count++ {
		member, score, next := z.small.pairAt(offset)
		if !before(member, unpackScore(score)) {
			break
		}
		offset = next
	}
	return count, offset
}

// All yields every member with its score, in order.
func (z *SortedSet) All() iter.Seq2[[]byte, float64] { return z.Range(0, z.Len()) }

// Range yields the members with ranks from up to, but not including, to.
func (z *SortedSet) Range(from, to int) iter.Seq2[[]byte, float64] {
	return func(yield func([]byte, float64) bool) {
		if z.large == nil {
			offset := z.small.skip(0, 2*from)
			for range to - from {
				member, score, next := z.small.pairAt(offset)
				if offset = next; !yield(member, unpackScore(score)) {
					return
				}
			}
			return
		}
		for rank := from; rank < to; {
			items, i := z.large.tree.leafAt(rank)
			for ; i < len(items) && rank < to; i, rank = i+1, rank+1 {
				if !yield(view(items[i].member), items[i].score) {
					return
				}
			}
		}
	}
}

// Backward yields what Range does, last first.
func (z *SortedSet) Backward(from, to int) iter.Seq2[[]byte, float64] {
	return func(yield func([]byte, float64) bool) {
		if z.large == nil {
			offsets := z.small.offsets(make([]int, 0, 128), to, 2)
			for rank := to - 1; rank >= from; rank-- {
				if member, score, _ := z.small.pairAt(offsets[rank]); !yield(member, unpackScore(score)) {
					return
				}
			}
			return
		}
		for rank := to - 1; rank >= from; {
			items, i := z.large.tree.leafAt(rank)
			for ; i >= 0 && rank >= from; i, rank = i-1, rank-1 {
				if !yield(view(items[i].member), items[i].score) {
					return
				}
			}
		}
	}
}

// Random yields n members chosen at random, with their scores.
func (z *SortedSet) Random(n int, sampling Sampling) iter.Seq2[[]byte, float64] {
	return func(yield func([]byte, float64) bool) {
		if z.large != nil {
			for item := range sampleTable(&z.large.table, n, sampling) {
				if !yield(view(item.member), item.score) {
					return
				}
			}
			return
		}
		for offset := range z.small.sample(z.count, 2, n, sampling) {
			if member, score, _ := z.small.pairAt(offset); !yield(member, unpackScore(score)) {
				return
			}
		}
	}
}

// Scan is as Set.Scan.
func (z *SortedSet) Scan(cursor uint64, count int, visit func(member []byte, score float64)) uint64 {
	if z.large != nil {
		return z.large.table.Scan(cursor, count, func(item ranked) { visit(view(item.member), item.score) })
	}
	for member, score := range z.All() {
		visit(member, score)
	}
	return 0
}

func (z *SortedSet) enlarge() {
	large := &largeSortedSet{}
	for member, score := range z.All() {
		large.set(member, score)
	}
	*z = SortedSet{large: large}
}

func (z *largeSortedSet) set(member []byte, score float64) (previous float64, found bool) {
	slot, found := z.table.Slot(member)
	previous = slot.score
	switch {
	case !found:
		slot.member = string(member)
		z.bytes += len(member)
	case previous == score:
		return previous, true
	default:
		z.tree.delete(*slot)
	}
	slot.score = score
	z.tree.insert(*slot)
	return previous, found
}

func (z *largeSortedSet) remove(member []byte) bool {
	item, found := z.table.Delete(member)
	if found {
		z.tree.delete(item)
		z.bytes -= len(item.member)
	}
	return found
}
