// Package hll reads and writes HyperLogLog sketches in Redis's byte format.
// It hashes and estimates as Redis does, so sketches move between the two
// freely. The bytes are a user's string and may be anything: Open checks them,
// and nothing that it accepts can make another function fail.
//
// A sketch is a 16-byte header and 16,384 registers. The header holds "HYLL",
// the encoding, three unused bytes and the last estimate in little-endian
// order, whose top bit marks it as out of date.
package hll

import (
	"encoding/binary"
	"errors"
	"slices"
)

const (
	indexBits     = 14
	registerCount = 1 << indexBits
	rankBits      = 64 - indexBits

	magic      = "HYLL"
	encodingAt = 4
	estimateAt = 8
	headerSize = 16
	denseSize  = headerSize + registerCount*denseBits/8

	encodingDense  = 0
	encodingSparse = 1
	staleBit       = 0x80 // in the header's last byte
)

// The errors of Open.
var (
	ErrNotSketch = errors.New("not a HyperLogLog sketch")
	ErrDamaged   = errors.New("damaged HyperLogLog sketch")
)

// Sketch is a valid sketch. As with append, a method that returns one may have
// changed and reused the bytes of its receiver.
type Sketch []byte

// New returns a sketch of the empty set.
func New() Sketch {
	s := make(Sketch, headerSize, 64)
	copy(s, magic)
	s[encodingAt] = encodingSparse
	s.invalidate()
	return appendRun(s, 0, registerCount)
}

// Open checks that data is a sketch.
func Open(data []byte) (Sketch, error) {
	if len(data) < headerSize || string(data[:len(magic)]) != magic {
		return nil, ErrNotSketch
	}
	switch encoding := data[encodingAt]; {
	case encoding == encodingDense && len(data) == denseSize:
		return data, nil
	case encoding != encodingSparse:
		return nil, ErrNotSketch
	case !coversRegisters(data[headerSize:]):
		return nil, ErrDamaged
	}
	return data, nil
}

// Salvage makes a sketch out of data for which Open returned ErrDamaged. It
// keeps the registers that come before the damage.
func Salvage(data []byte) Sketch {
	covered, size := wholeRuns(data[headerSize:])
	return appendRun(slices.Clone(data[:headerSize+size]), 0, registerCount-covered)
}

// IsDense reports whether each register is stored by itself.
func (s Sketch) IsDense() bool { return s[encodingAt] == encodingDense }

// Add counts an element and reports whether that changed a register. A sparse
// sketch becomes dense when it would grow beyond maxSparse bytes.
func (s Sketch) Add(element []byte, maxSparse int) (Sketch, bool) {
	index, rank := locate(element)
	if s.register(index) >= rank {
		return s, false
	}
	s.invalidate()
	return s.set(index, rank, maxSparse), true
}

// Absorb adds the elements that r has counted. It raises one register after
// another, because the sparse bytes depend on the order and must match those
// of a Redis replica.
func (s Sketch) Absorb(r *Registers, maxSparse int) Sketch {
	var own Registers
	own.Merge(s)
	s.invalidate()
	for index := range r {
		if r[index] > own[index] {
			s = s.set(index, r[index], maxSparse)
		}
	}
	return s
}

func (s Sketch) set(index int, rank uint8, maxSparse int) Sketch {
	if !s.IsDense() {
		if grown, fits := s.setSparse(index, rank, maxSparse); fits {
			return grown
		}
		s = s.Dense()
	}
	dense(s[headerSize:]).set(index, rank)
	return s
}

// Holds reports whether adding the element would change nothing.
func (s Sketch) Holds(element []byte) bool {
	index, rank := locate(element)
	return s.register(index) >= rank
}

func (s Sketch) register(index int) uint8 {
	if s.IsDense() {
		return dense(s[headerSize:]).get(index)
	}
	return s.findRun(index).value
}

// Dense returns the sketch in the dense encoding.
func (s Sketch) Dense() Sketch {
	if s.IsDense() {
		return s
	}
	var r Registers
	r.Merge(s)
	return r.encodeDense(s[:headerSize])
}

// Cached returns the estimate in the header and whether it is up to date.
func (s Sketch) Cached() (estimate int64, fresh bool) {
	return int64(binary.LittleEndian.Uint64(s[estimateAt:])), s[headerSize-1]&staleBit == 0
}

// SetCached stores an estimate in the header.
func (s Sketch) SetCached(estimate int64) {
	binary.LittleEndian.PutUint64(s[estimateAt:], uint64(estimate))
}

func (s Sketch) invalidate() { s[headerSize-1] |= staleBit }

// Estimate computes the number of distinct elements, ignoring the header.
func (s Sketch) Estimate() int64 {
	var r Registers
	r.Merge(s)
	return r.Estimate()
}

// Registers is an unpacked sketch, in which unions are formed.
type Registers [registerCount]uint8

// Merge adds the elements that s has counted.
func (r *Registers) Merge(s Sketch) {
	if s.IsDense() {
		dense(s[headerSize:]).mergeInto(r)
		return
	}
	for run := range s.runs {
		for i := run.first; run.value > 0 && i < run.first+run.length; i++ {
			r[i] = max(r[i], run.value)
		}
	}
}
