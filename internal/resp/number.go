package resp

import (
	"bytes"
	"math"
	"strconv"
)

// ParseInt accepts only the one way in which an int64 is printed: no plus
// sign, no leading zero, no space. So text and number convert without loss.
func ParseInt(text []byte) (int64, bool) {
	digits := text
	negative := len(text) > 1 && text[0] == '-'
	if negative {
		digits = text[1:]
	}
	// Nineteen digits cannot overflow a uint64.
	if len(digits) == 0 || len(digits) > 19 || digits[0] == '0' && len(text) > 1 {
		return 0, false
	}
	var n uint64
	for _, digit := range digits {
		if digit -= '0'; digit > 9 {
			return 0, false
		}
		n = n*10 + uint64(digit)
	}
	if negative {
		return -int64(n), n <= -math.MinInt64
	}
	return int64(n), n <= math.MaxInt64
}

// ParseFloat accepts C's notations for a double, infinities included. It
// refuses NaN, spaces, and numbers too large or too small to represent.
func ParseFloat(text []byte) (float64, bool) {
	if n, ok := ParseInt(text); ok {
		return float64(n), true
	}
	if bytes.IndexByte(text, '_') >= 0 {
		return 0, false
	}
	literal, exponent := string(text), "eE"
	if bytes.ContainsAny(text, "xX") {
		if exponent = "pP"; !bytes.ContainsAny(text, exponent) {
			literal += "p0" // optional in C, required in Go
		}
	}
	f, err := strconv.ParseFloat(literal, 64)
	if err != nil || math.IsNaN(f) {
		return 0, false
	}
	if f == 0 {
		if at := bytes.IndexAny(text, exponent); at >= 0 {
			text = text[:at]
		}
		return f, len(bytes.Trim(text, "+-0.xX")) == 0
	}
	return f, true
}

// AppendFloat prints a double as Redis 7.0 does, with C's "%.17g".
func AppendFloat(dst []byte, f float64) []byte {
	switch {
	case math.IsNaN(f):
		return append(dst, "nan"...)
	case math.IsInf(f, 1):
		return append(dst, "inf"...)
	case math.IsInf(f, -1):
		return append(dst, "-inf"...)
	case f != 0 && math.Abs(f) < 1<<53 && f == math.Trunc(f):
		return strconv.AppendInt(dst, int64(f), 10)
	}
	return strconv.AppendFloat(dst, f, 'g', 17, 64)
}
