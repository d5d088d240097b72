package hll

import (
	"fmt"
	"slices"
	"strings"
)

// The sparse encoding lists runs of equal registers, each number less one:
//
//	00llllll           up to 64 zeros
//	01llllll llllllll  up to 16,384 zeros
//	1vvvvvll           up to 4 registers of a value up to 32
const (
	longZerosTag = 0x40
	valueTag     = 0x80

	maxShortZeros  = 64
	maxValueRun    = 4
	maxSparseValue = 32
)

// decodeRun reads the run that code starts with. Its size is 0 if it is cut off.
func decodeRun(code []byte) (value uint8, length, size int) {
	switch b := code[0]; {
	case b >= valueTag:
		return b>>2&0x1f + 1, int(b&3) + 1, 1
	case b < longZerosTag:
		return 0, int(b) + 1, 1
	case len(code) < 2:
		return 0, 0, 0
	default:
		return 0, int(b&0x3f)<<8 | int(code[1]) + 1, 2
	}
}

// appendRun encodes any number of registers of one value.
func appendRun(dst []byte, value uint8, length int) []byte {
	switch {
	case value > 0:
		for ; length > 0; length -= maxValueRun {
			dst = append(dst, valueCode(value, min(length, maxValueRun)))
		}
	case length > maxShortZeros:
		dst = append(dst, longZerosTag|byte((length-1)>>8), byte(length-1))
	case length > 0:
		dst = append(dst, byte(length-1))
	}
	return dst
}

func valueCode(value uint8, length int) byte { return valueTag | (value-1)<<2 | byte(length-1) }

// wholeRuns measures the runs that code starts with, up to the first that is
// cut off or passes the last register.
func wholeRuns(code []byte) (registers, bytes int) {
	for bytes < len(code) {
		_, length, size := decodeRun(code[bytes:])
		if size == 0 || registers+length > registerCount {
			break
		}
		registers, bytes = registers+length, bytes+size
	}
	return registers, bytes
}

func coversRegisters(code []byte) bool {
	registers, bytes := wholeRuns(code)
	return registers == registerCount && bytes == len(code)
}

type run struct {
	value         uint8
	first, length int // registers
	at, size      int // bytes of the sketch
	previousAt    int // the run before, if there is one
}

func (s Sketch) runs(yield func(run) bool) {
	for r := (run{at: headerSize, previousAt: headerSize}); r.at < len(s); {
		if r.value, r.length, r.size = decodeRun(s[r.at:]); !yield(r) {
			return
		}
		r.first, r.previousAt, r.at = r.first+r.length, r.at, r.at+r.size
	}
}

func (s Sketch) findRun(index int) run {
	for r := range s.runs {
		if index < r.first+r.length {
			return r
		}
	}
	panic(fmt.Sprintf("a sparse sketch of %d bytes lacks register %d", len(s), index))
}

// setSparse splits the run that holds a register. If the result would not fit
// the encoding or maxSize, it changes nothing.
func (s Sketch) setSparse(index int, value uint8, maxSize int) (_ Sketch, fits bool) {
	if value > maxSparseValue {
		return s, false
	}
	r := s.findRun(index)
	parts := appendRun(make([]byte, 0, 5), r.value, index-r.first)
	parts = appendRun(parts, value, 1)
	parts = appendRun(parts, r.value, r.first+r.length-index-1)
	if growth := len(parts) - r.size; growth > 0 && len(s)+growth > maxSize {
		return s, false
	}
	return slices.Replace(s, r.at, r.at+r.size, parts...).joinRuns(r.previousAt), true
}

// joinRuns joins neighbours of one value among the five runs that a split can
// touch: its three parts and one on either side.
func (s Sketch) joinRuns(at int) Sketch {
	for range 5 {
		value, length, size := decodeRun(s[at:])
		if at+size == len(s) {
			break
		}
		nextValue, nextLength, _ := decodeRun(s[at+size:])
		if value == 0 || value != nextValue || length+nextLength > maxValueRun {
			at += size
			continue
		}
		s = slices.Replace(s, at, at+2, valueCode(value, length+nextLength))
	}
	return s
}

// Describe spells out the runs of a sparse sketch, as PFDEBUG DECODE shows them.
func (s Sketch) Describe() string {
	var words []string
	for r := range s.runs {
		switch {
		case r.value > 0:
			words = append(words, fmt.Sprintf("v:%d,%d", r.value, r.length))
		case r.size == 1:
			words = append(words, fmt.Sprintf("z:%d", r.length))
		default:
			words = append(words, fmt.Sprintf("Z:%d", r.length))
		}
	}
	return strings.Join(words, " ")
}
