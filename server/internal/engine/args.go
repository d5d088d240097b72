package engine

import (
	"errors"
	"math"
	"time"

	"github.com/picket-ha/picket/internal/resp"
)

// ErrWrongType is the reply to a command on a key of another type.
const ErrWrongType = resp.Error("WRONGTYPE Operation against a key holding the wrong kind of value")

// Replies that many commands share.
var (
	ErrSyntax      = errors.New("syntax error")
	ErrNotInteger  = errors.New("value is not an integer or out of range")
	ErrNotFloat    = errors.New("value is not a valid float")
	ErrNotPositive = errors.New("value is out of range, must be positive")
	ErrNoSuchKey   = errors.New("no such key")

	errNegativeTimeout = errors.New("timeout is negative")
	errHugeTimeout     = errors.New("timeout is out of range")
)

// ParseInt reads an integer argument.
func ParseInt(word []byte) (int64, error) {
	n, ok := resp.ParseInt(word)
	if !ok {
		return 0, ErrNotInteger
	}
	return n, nil
}

// ParseCount reads an integer argument that must not be negative.
func ParseCount(word []byte) (int, error) {
	n, ok := resp.ParseInt(word)
	if !ok || n < 0 {
		return 0, ErrNotPositive
	}
	return int(n), nil
}

// ParseFloat reads a floating-point argument.
func ParseFloat(word []byte) (float64, error) {
	f, ok := resp.ParseFloat(word)
	if !ok {
		return 0, ErrNotFloat
	}
	return f, nil
}

// ParseSeconds reads a timeout in seconds, which may have a fraction.
func ParseSeconds(word []byte) (time.Duration, error) {
	seconds, ok := resp.ParseFloat(word)
	if !ok {
		return 0, errors.New("timeout is not a float or out of range")
	}
	return timeout(math.Ceil(seconds * 1000))
}

// ParseMillis reads a timeout in milliseconds.
func ParseMillis(word []byte) (time.Duration, error) {
	millis, ok := resp.ParseInt(word)
	if !ok {
		return 0, errors.New("timeout is not an integer or out of range")
	}
	return timeout(float64(millis))
}

func timeout(millis float64) (time.Duration, error) {
	const century = 100 * 365 * 24 * 3600 * 1000 // as good as never, and fits a Duration
	switch {
	case millis < 0:
		return 0, errNegativeTimeout
	case millis >= math.MaxInt64:
		return 0, errHugeTimeout
	}
	return time.Duration(min(millis, century)) * time.Millisecond, nil
}
