// Package collcmd holds what the commands on lists, sets, hashes and sorted sets
// share: ranges, samples, scans, pops from several keys and stored results.
package collcmd

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errNumKeys   = errors.New("numkeys should be greater than 0")
	errLimit     = errors.New("LIMIT can't be negative")
	errMagnitude = fmt.Errorf("value is out of range, value must between %d and %d", -math.MaxInt64, math.MaxInt64)
)

// ParseAtLeast reads an integer, and gives one refusal for any word that is
// none or is too low.
func ParseAtLeast(word []byte, lowest int64, refusal error) (int, error) {
	n, ok := resp.ParseInt(word)
	if !ok || n < lowest {
		return 0, refusal
	}
	return int(n), nil
}

// ParseNumKeys reads the number of keys that follow.
func ParseNumKeys(word []byte) (int, error) { return ParseAtLeast(word, 1, errNumKeys) }

// ParseLimit reads the number at which SINTERCARD or ZINTERCARD stops counting.
func ParseLimit(word []byte) (int, error) { return ParseAtLeast(word, 0, errLimit) }

// ParseSigned reads an integer whose sign selects a mode, and which can
// therefore be negated.
func ParseSigned(word []byte) (int, error) {
	n, err := engine.ParseInt(word)
	if n == math.MinInt64 {
		return 0, errMagnitude
	}
	return int(n), err
}

// ParseLooseFloat reads a number where Redis leaves that to C's strtod: it may
// start with spaces, a zero byte ends it, and an empty one is 0. For one that
// is too large it returns an infinity and strconv.ErrRange.
func ParseLooseFloat(text []byte) (float64, error) {
	if text, _, _ = bytes.Cut(text, []byte{0}); len(text) == 0 {
		return 0, nil
	}
	text = bytes.TrimLeft(text, " \t\n\v\f\r")
	if f, ok := resp.ParseFloat(text); ok {
		return f, nil
	}
	if f, err := strconv.ParseFloat(string(text), 64); errors.Is(err, strconv.ErrRange) {
		return f, strconv.ErrRange
	}
	return 0, strconv.ErrSyntax
}

// Indexes are the first and the last position of a range. A negative one counts
// from the end.
type Indexes struct{ first, last int64 }

// ParseIndexes reads the two ends of a range.
func ParseIndexes(first, last []byte) (r Indexes, err error) {
	if r.first, err = engine.ParseInt(first); err == nil {
		r.last, err = engine.ParseInt(last)
	}
	return r, err
}

// Within returns the positions from up to, but not including, to that the range
// has in a collection of that length. They satisfy 0 <= from <= to <= length.
func (r Indexes) Within(length int) (from, to int) {
	n := int64(length)
	if r.first < 0 {
		r.first = max(r.first+n, 0)
	}
	if r.last < 0 {
		r.last += n
	}
	if r.first > r.last || r.first >= n {
		return 0, 0
	}
	return int(r.first), int(min(r.last, n-1)) + 1
}

// Window narrows the positions from up to to as LIMIT does: it skips offset of
// them, which must not be negative, and keeps count, or all if that is negative.
// Backward counts from the upper end.
func Window(from, to int, offset, count int64, backward bool) (int, int) {
	skipped := int(min(offset, int64(to-from)))
	kept := to - from - skipped
	if count >= 0 {
		kept = int(min(count, int64(kept)))
	}
	if backward {
		return to - skipped - kept, to - skipped
	}
	return from + skipped, from + skipped + kept
}
