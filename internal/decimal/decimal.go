// Package decimal does the arithmetic of INCRBYFLOAT and HINCRBYFLOAT.
//
// Redis computes them in C's long double, and the digits that it prints become
// the stored value: 0.1 + 0.2 is "0.3" there and "0.30000000000000004" in a
// float64. This package gives the digits of Redis on x86-64, on every platform.
package decimal

import (
	"bytes"
	"errors"
	"math/big"
)

// The errors are worded as replies.
var (
	ErrInvalid   = errors.New("value is not a valid float")
	ErrNotFinite = errors.New("increment would produce NaN or Infinity")
)

// The x87 extended format. Exponents are those of a mantissa in [0.5, 1).
const (
	precision   = 64
	maxExponent = 16384
	minExponent = -16444
)

const (
	maxText  = 5*1024 - 1
	decimals = 17
)

// Number is an immutable extended-precision number. The zero value is 0.
type Number struct{ value big.Float }

// Parse reads a decimal or hexadecimal number or an infinity, with nothing
// around it. One that overflows, or underflows to zero, is invalid.
func Parse(text []byte) (Number, error) {
	if len(text) == 0 || len(text) > maxText {
		return Number{}, ErrInvalid
	}
	lower := bytes.ToLower(text)
	unsigned := lower
	if lower[0] == '+' || lower[0] == '-' {
		unsigned = lower[1:]
	}
	var n Number
	if string(unsigned) == "inf" || string(unsigned) == "infinity" {
		n.value.SetInf(lower[0] == '-')
		return n, nil
	}
	// Go's syntax is wider than C's: it has more bases, and underscores.
	alphabet := "0123456789.e+-"
	if bytes.HasPrefix(unsigned, []byte("0x")) {
		alphabet += "abcdfxp"
	}
	if len(bytes.Trim(unsigned, alphabet)) > 0 {
		return Number{}, ErrInvalid
	}
	// Scaling by a power of ten is inexact, so leave room to round just once.
	wide, _, err := big.ParseFloat(string(lower), 0, 4*precision, big.ToNearestEven)
	if err != nil {
		return Number{}, ErrInvalid
	}
	n.value.SetPrec(precision).Set(wide)
	if overflows(&n.value) || underflows(&n.value, unsigned) {
		return Number{}, ErrInvalid
	}
	return n, nil
}

func overflows(f *big.Float) bool { return f.IsInf() || f.MantExp(nil) > maxExponent }

// underflows needs the text for a number so small that package big made it zero.
func underflows(f *big.Float, text []byte) bool {
	if f.Sign() != 0 {
		return f.MantExp(nil) < minExponent
	}
	if exponent := bytes.IndexAny(text, "ep"); exponent >= 0 {
		text = text[:exponent]
	}
	return bytes.ContainsAny(text, "123456789")
}

// IsInf reports whether n is an infinity.
func (n Number) IsInf() bool { return n.value.IsInf() }

// AppendSum appends a + b to dst, with no exponent and no trailing zeros.
func AppendSum(dst []byte, a, b Number) ([]byte, error) {
	if a.IsInf() || b.IsInf() {
		return dst, ErrNotFinite
	}
	sum := new(big.Float).SetPrec(precision).Add(&a.value, &b.value)
	if overflows(sum) {
		return dst, ErrNotFinite
	}
	// Printing a tiny number would work out thousands of digits to drop them all.
	if sum.MantExp(nil) < -precision {
		return append(dst, '0'), nil
	}
	text := bytes.TrimRight(sum.Append(nil, 'f', decimals), "0")
	text = bytes.TrimSuffix(text, []byte("."))
	if string(text) == "-0" {
		text = text[1:]
	}
	return append(dst, text...), nil
}
