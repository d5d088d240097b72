package lua

import (
	"errors"
	"math"
	"strconv"
	"strings"

	glua "github.com/yuin/gopher-lua"
)

const (
	spaces = " \t\n\v\f\r"
	// numberDigits is the precision in which Lua 5.1 prints a number.
	numberDigits = 14
	// exactDigits is the precision of a number given to a command.
	exactDigits = 17
)

// formatNumber is C's "%.*g".
func formatNumber(f float64, digits int) string {
	switch {
	case math.IsNaN(f) && math.Signbit(f):
		return "-nan"
	case math.IsNaN(f):
		return "nan"
	case math.IsInf(f, 1):
		return "inf"
	case math.IsInf(f, -1):
		return "-inf"
	case f != 0 && f == math.Trunc(f) && math.Abs(f) < math.Pow10(digits):
		return strconv.FormatInt(int64(f), 10)
	}
	return strconv.FormatFloat(f, 'g', digits, 64)
}

// parseNumber accepts what C's strtod does, with spaces around it.
func parseNumber(s string) (float64, bool) {
	s = strings.Trim(s, spaces)
	if strings.Contains(s, "_") {
		return 0, false
	}
	if strings.ContainsAny(s, "xX") && !strings.ContainsAny(s, "pP") {
		s += "p0"
	}
	f, err := strconv.ParseFloat(s, 64)
	return f, err == nil || errors.Is(err, strconv.ErrRange)
}

// truncate drops the fraction. What does not fit becomes the lowest integer,
// as it does for Redis on amd64, and here on every processor.
func truncate(f float64) int64 {
	if !(f >= math.MinInt64 && f < math.MaxInt64) {
		return math.MinInt64
	}
	return int64(f)
}

// unsigned is truncate for a value that may also use the 64th bit.
func unsigned(f float64) uint64 {
	if f >= math.MaxInt64 && f < math.MaxUint64 {
		return uint64(f)
	}
	return uint64(truncate(f))
}

func toNumber(v value) (float64, bool) {
	switch v := v.(type) {
	case number:
		return float64(v), true
	case text:
		return parseNumber(string(v))
	}
	return 0, false
}

func toString(v value) (string, bool) {
	switch v := v.(type) {
	case text:
		return string(v), true
	case number:
		return formatNumber(float64(v), numberDigits), true
	}
	return "", false
}

// describe is tostring without metamethods.
func describe(v value) string {
	if s, ok := toString(v); ok {
		return s
	}
	if v.Type() == glua.LTUserData { // cjson.null is the only one
		return "userdata: (nil)"
	}
	return v.String()
}
