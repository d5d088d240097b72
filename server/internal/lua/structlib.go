package lua

import (
	"iter"
	"math"
	"math/bits"
	"slices"
	"strings"
)

const (
	maxIntegerSize = 32
	maxAlignment   = 8
)

// field is one item in a format of the struct library.
type field struct {
	code      byte
	size      int
	alignment int
	bigEndian bool
}

func (v *vm) structLibrary() *table {
	return v.library(functions{"pack": v.structPack, "unpack": v.structUnpack, "size": v.structSize})
}

// fields parses the format in argument 1.
func (v *vm) fields(l *state) iter.Seq[field] {
	return func(yield func(field) bool) {
		format, f := stringArg(l, 1), field{alignment: 1}
		for format != "" {
			v.charge(l, 1)
			f.code, format = format[0], format[1:]
			switch f.code {
			case ' ':
			case '<', '>':
				f.bigEndian = f.code == '>'
			case '!':
				if f.alignment = cutCount(l, &format, maxAlignment); bits.OnesCount(uint(f.alignment)) != 1 {
					raise(l, "alignment %d is not a power of 2", f.alignment)
				}
			default:
				if f.size = fieldSize(l, f.code, &format); !yield(f) {
					return
				}
			}
		}
	}
}

func fieldSize(l *state, code byte, format *string) int {
	switch code {
	case 's':
		return 0
	case 'b', 'B', 'x':
		return 1
	case 'h', 'H':
		return 2
	case 'f':
		return 4
	case 'l', 'L', 'T', 'd':
		return 8
	case 'c':
		return cutCount(l, format, 1)
	case 'i', 'I':
		size := cutCount(l, format, 4)
		if size > maxIntegerSize {
			raise(l, "integral size %d is larger than limit of %d", size, maxIntegerSize)
		}
		return size
	}
	badArgument(l, 1, "invalid format option '"+string([]byte{code})+"'")
	return 0
}

func cutCount(l *state, format *string, fallback int) int {
	if *format == "" || !isDigit((*format)[0]) {
		return fallback
	}
	n := 0
	for ; *format != "" && isDigit((*format)[0]); *format = (*format)[1:] {
		if n = 10*n + int((*format)[0]-'0'); n > math.MaxInt32 {
			raise(l, "integral size overflow")
		}
	}
	return n
}

// padding is the number of bytes to skip when the field would start at an offset.
func (f field) padding(offset int) int {
	if f.size == 0 || f.code == 'c' {
		return 0
	}
	mask := min(f.size, f.alignment) - 1
	return (mask + 1 - offset&mask) & mask
}

func (v *vm) structPack(l *state) int {
	var out []byte
	n := 2
	for f := range v.fields(l) {
		out = append(out, make([]byte, f.padding(len(out)))...)
		if f.code == 'x' {
			out = append(out, 0)
			continue
		}
		packed := f.pack(l, n)
		v.reserve(l, len(out), len(packed))
		out = append(out, packed...)
		n++
	}
	return results(l, text(out))
}

func (f field) pack(l *state, n int) string {
	var word uint64
	switch f.code {
	case 's':
		return stringArg(l, n) + "\x00"
	case 'c':
		s := stringArg(l, n)
		if len(s) < f.size {
			badArgument(l, n+1, "string too short") // Redis counts one too far
		}
		if f.size > 0 {
			return s[:f.size]
		}
		return s
	case 'f':
		word = uint64(math.Float32bits(float32(numberArg(l, n))))
	case 'd':
		word = math.Float64bits(numberArg(l, n))
	default:
		word = unsigned(numberArg(l, n))
	}
	packed := make([]byte, f.size)
	for i := range packed {
		packed[i], word = byte(word), word>>8
	}
	if f.bigEndian {
		slices.Reverse(packed)
	}
	return string(packed)
}

func (v *vm) structUnpack(l *state) int {
	data, at := stringArg(l, 2), optInt(l, 3, 1)-1
	if at < 0 {
		badArgument(l, 3, "offset must be 1 or greater")
	}
	var values []value
	for f := range v.fields(l) {
		at += f.padding(at)
		if f.code == 'c' && f.size == 0 {
			f.size = previousSize(l, values)
			values = values[:len(values)-1]
		}
		if f.size < 0 || f.size > len(data)-at {
			badArgument(l, 2, "data string too short")
		}
		switch f.code {
		case 'x':
		case 'c':
			values = append(values, text(data[at:at+f.size]))
		case 's':
			s, _, found := strings.Cut(data[at:], "\x00")
			if !found {
				raise(l, "unfinished string in data")
			}
			values, f.size = append(values, text(s)), len(s)+1
		default:
			values = append(values, f.unpackNumber(data[at:at+f.size]))
		}
		if at += f.size; len(values) >= maxResults {
			raise(l, "stack overflow (too many results)")
		}
	}
	return results(l, append(values, number(at+1))...)
}

// previousSize is the length of a "c0": the number unpacked just before it.
func previousSize(l *state, values []value) int {
	if len(values) > 0 {
		if size, ok := toNumber(values[len(values)-1]); ok {
			return int(truncate(size))
		}
	}
	raise(l, "format 'c0' needs a previous size")
	return 0
}

func (f field) unpackNumber(packed string) number {
	ordered := []byte(packed)
	if !f.bigEndian {
		slices.Reverse(ordered)
	}
	word := bigEndian(string(ordered))
	switch f.code {
	case 'f':
		return number(math.Float32frombits(uint32(word)))
	case 'd':
		return number(math.Float64frombits(word))
	case 'b', 'h', 'i', 'l':
		return number(signExtend(word, f.size))
	}
	return number(word)
}

func bigEndian(packed string) (word uint64) {
	for i := range len(packed) {
		word = word<<8 | uint64(packed[i])
	}
	return word
}

// signExtend reads the low bytes of a word as a signed number.
func signExtend(word uint64, size int) int64 {
	unused := 8 * max(8-size, 0)
	return int64(word<<unused) >> unused
}

func (v *vm) structSize(l *state) int {
	size := 0
	for f := range v.fields(l) {
		switch {
		case f.code == 's':
			badArgument(l, 1, "option 's' has no fixed size")
		case f.code == 'c' && f.size == 0:
			badArgument(l, 1, "option 'c0' has no fixed size")
		}
		size += f.padding(size) + f.size
	}
	return results(l, number(size))
}
