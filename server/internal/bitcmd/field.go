package bitcmd

import "math"

// field is an integer stored at a bit offset, most significant bit first. It
// has up to 64 bits if signed and up to 63 if not, so its value fits an int64.
type field struct {
	offset int64
	width  int64
	signed bool
}

// overflow says what becomes of a value that does not fit its field.
type overflow uint8

const (
	overflowWrap overflow = iota
	overflowSaturate
	overflowFail
)

// bytesNeeded is the length of the shortest string that holds the field.
func (f field) bytesNeeded() int { return int((f.offset + f.width + 7) / 8) }

func (f field) get(data []byte) int64 {
	var value int64
	for i := range f.width {
		value = value<<1 | int64(bitAt(data, f.offset+i))
	}
	return f.wrap(value)
}

func (f field) put(data []byte, value int64) {
	for i := range f.width {
		setBitAt(data, f.offset+i, byte(value>>(f.width-1-i))&1)
	}
}

// wrap keeps the bits of value that the field has room for.
func (f field) wrap(value int64) int64 {
	spare := 64 - f.width
	if f.signed {
		return value << spare >> spare
	}
	return int64(uint64(value) << spare >> spare)
}

func (f field) bounds() (low, high int64) {
	if f.signed {
		return math.MinInt64 >> (64 - f.width), math.MaxInt64 >> (64 - f.width)
	}
	return 0, math.MaxInt64 >> (63 - f.width)
}

// add returns what to store for old + delta, or false if nothing may be stored.
func (f field) add(old, delta int64, policy overflow) (int64, bool) {
	low, high := f.bounds()
	sum := old + delta
	switch {
	case delta > 0 && (sum < old || sum > high):
		return f.overflowed(sum, high, policy)
	case delta < 0 && (sum > old || sum < low):
		return f.overflowed(sum, low, policy)
	}
	return sum, true
}

// fit is add for a value that replaces the old one. As in Redis, an unsigned
// field takes a negative number for a huge one, so it saturates upward. So does
// a signed one, if the number's distance from its upper bound overflows.
func (f field) fit(value int64, policy overflow) (int64, bool) {
	if _, high := f.bounds(); value < 0 && (!f.signed || f.width < 64 && high-value < 0) {
		return f.overflowed(value, high, policy)
	}
	return f.add(0, value, policy)
}

func (f field) overflowed(value, bound int64, policy overflow) (int64, bool) {
	if policy == overflowSaturate {
		return bound, true
	}
	return f.wrap(value), policy == overflowWrap
}
