package bitcmd

import (
	"encoding/binary"
	"math/bits"
)

// Bit 0 is the most significant bit of byte 0. A string reads as if zeros
// followed it without end.

func bitAt(data []byte, offset int64) byte {
	if offset/8 >= int64(len(data)) {
		return 0
	}
	return data[offset/8] >> (7 - offset%8) & 1
}

func setBitAt(data []byte, offset int64, bit byte) {
	shift := 7 - offset%8
	data[offset/8] = data[offset/8]&^(1<<shift) | bit<<shift
}

// span is a run of bits, both ends included. It is empty if first > last.
type span struct{ first, last int64 }

// spanOf resolves indexes that count units of so many bits, from the end of
// data if negative, and cuts them down to data.
func spanOf(data []byte, start, end, unit int64) span {
	units := int64(len(data)) * 8 / unit
	if start < 0 {
		start = max(start+units, 0)
	}
	if end < 0 {
		end = max(end+units, 0)
	}
	return span{min(start, units) * unit, min(end, units-1)*unit + unit - 1}
}

func countOnes(data []byte, s span) int {
	if s.first > s.last {
		return 0
	}
	data = data[s.first/8 : s.last/8+1]
	before, after := data[0]&^(0xff>>(s.first%8)), data[len(data)-1]&(0x7f>>(s.last%8))
	count := -bits.OnesCount8(before) - bits.OnesCount8(after)
	for ; len(data) >= 8; data = data[8:] {
		count += bits.OnesCount64(binary.LittleEndian.Uint64(data))
	}
	for _, b := range data {
		count += bits.OnesCount8(b)
	}
	return count
}

// findBit returns the offset of the first such bit in the span, or -1.
func findBit(data []byte, s span, bit byte) int64 {
	without := uint64(bit) - 1 // a word that lacks the bit
	for at := s.first; at <= s.last; {
		switch {
		case at%8 == 0 && at+63 <= s.last && binary.LittleEndian.Uint64(data[at/8:]) == without:
			at += 64
		case bitAt(data, at) == bit:
			return at
		default:
			at++
		}
	}
	return -1
}

type operator uint8

const (
	opAnd operator = iota
	opOr
	opXor
	opNot
)

func (op operator) apply(a, b uint64) uint64 {
	switch op {
	case opAnd:
		return a & b
	case opOr:
		return a | b
	case opXor:
		return a ^ b
	default:
		return ^b
	}
}

// combine folds the sources into a new string as long as the longest of them.
func (op operator) combine(sources [][]byte) []byte {
	length := 0
	for _, source := range sources {
		length = max(length, len(source))
	}
	result := make([]byte, length)
	if op != opNot {
		copy(result, sources[0])
		sources = sources[1:]
	}
	for _, source := range sources {
		op.fold(result, source)
	}
	return result
}

func (op operator) fold(dst, src []byte) {
	order := binary.LittleEndian
	for ; len(src) >= 8; dst, src = dst[8:], src[8:] {
		order.PutUint64(dst, op.apply(order.Uint64(dst), order.Uint64(src)))
	}
	for i, b := range src {
		dst[i] = byte(op.apply(uint64(dst[i]), uint64(b)))
	}
	if op == opAnd {
		clear(dst[len(src):])
	}
}
