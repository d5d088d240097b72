package collection

import (
	"encoding/binary"
	"sort"
)

// intset is a sorted run of distinct integers: one byte that gives their common
// width, 2, 4 or 8, and then the integers. Nil is the empty set.
type intset []byte

func (s intset) len() int {
	if len(s) == 0 {
		return 0
	}
	return (len(s) - 1) / int(s[0])
}

func (s intset) at(i int) int64 {
	switch s[0] {
	case 2:
		return int64(int16(binary.LittleEndian.Uint16(s[1+2*i:])))
	case 4:
		return int64(int32(binary.LittleEndian.Uint32(s[1+4*i:])))
	default:
		return int64(binary.LittleEndian.Uint64(s[1+8*i:]))
	}
}

func (s intset) put(i int, n int64) {
	var encoded [8]byte
	binary.LittleEndian.PutUint64(encoded[:], uint64(n))
	width := int(s[0])
	copy(s[1+width*i:], encoded[:width])
}

// find returns the index that n has or would have.
func (s intset) find(n int64) (index int, found bool) {
	count := s.len()
	index = sort.Search(count, func(i int) bool { return s.at(i) >= n })
	return index, index < count && s.at(index) == n
}

func (s intset) insert(index int, n int64) intset {
	if width := widthOf(n); len(s) == 0 || width > int(s[0]) {
		s = s.widen(width)
	}
	width := int(s[0])
	s = resize(s, 1+width*index, 1+width*index, width)
	s.put(index, n)
	return s
}

func (s intset) delete(index int) intset {
	width := int(s[0])
	return resize(s, 1+width*index, 1+width*(index+1), 0)
}

func (s intset) widen(width int) intset {
	wide := intset(allocate(1 + width*(s.len()+1))[:1+width*s.len()])
	wide[0] = byte(width)
	for i := range s.len() {
		wide.put(i, s.at(i))
	}
	return wide
}

func widthOf(n int64) int {
	switch n {
	case int64(int16(n)):
		return 2
	case int64(int32(n)):
		return 4
	default:
		return 8
	}
}
