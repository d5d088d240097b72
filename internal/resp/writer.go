// Package resp reads and writes the Redis protocol, in versions 2 and 3.
//
// No input makes it panic, and a declared length allocates nothing until the
// bytes arrive. No type here is safe for concurrent use.
package resp

import (
	"errors"
	"slices"
	"strconv"
	"strings"
)

// Error is an error reply that starts with its own code, such as WRONGTYPE.
// Any other error goes out under the code ERR.
type Error string

func (e Error) Error() string { return string(e) }

// ErrorText is the reply for err, without its leading "-".
func ErrorText(err error) string {
	if coded, ok := errors.AsType[Error](err); ok {
		return string(coded)
	}
	return "ERR " + err.Error()
}

// Writer collects replies in memory. Its zero value speaks RESP2.
type Writer struct {
	// RESP3 selects the encoding of the types that RESP2 lacks.
	RESP3 bool
	// Limit, if not zero, bounds the buffer: see Overflowed.
	Limit int

	buf        []byte
	overflowed bool
}

// Bytes returns what has been written. It is valid until the next write.
func (w *Writer) Bytes() []byte { return w.buf }

// Len is the number of bytes written. It also serves as a mark for Truncate,
// ArrayAt and the like.
func (w *Writer) Len() int { return len(w.buf) }

// Truncate takes back everything written since the mark.
func (w *Writer) Truncate(mark int) { w.buf = w.buf[:mark] }

// Swap returns what has been written and starts afresh in spare.
func (w *Writer) Swap(spare []byte) []byte {
	full := w.buf
	w.buf, w.overflowed = spare[:0], false
	return full
}

// Overflowed reports that a string or a null was left out to stay within Limit.
// The buffer is then no valid reply, and a command may as well stop.
func (w *Writer) Overflowed() bool { return w.overflowed }

func (w *Writer) fits(n int) bool {
	if w.Limit != 0 && len(w.buf)+n > w.Limit {
		w.overflowed = true
	}
	return !w.overflowed
}

// Raw appends bytes that are already encoded.
func (w *Writer) Raw(encoded []byte) {
	if w.fits(len(encoded)) {
		w.buf = append(w.buf, encoded...)
	}
}

// OK writes the status OK.
func (w *Writer) OK() { w.buf = append(w.buf, "+OK\r\n"...) }

// Status writes a simple string, with line breaks turned into spaces.
func (w *Writer) Status(text string) { w.line('+', text) }

// Error writes an error reply, with line breaks turned into spaces.
func (w *Writer) Error(err error) { w.line('-', ErrorText(err)) }

var unbreak = strings.NewReplacer("\r", " ", "\n", " ")

func (w *Writer) line(kind byte, text string) {
	w.buf = append(append(append(w.buf, kind), unbreak.Replace(text)...), '\r', '\n')
}

// Int writes an integer.
func (w *Writer) Int(n int64) { w.buf = appendHeader(w.buf, ':', n) }

// Count writes a length or a number of things as an integer.
func (w *Writer) Count(n int) { w.Int(int64(n)) }

// Flag writes the integer 1 or 0, in both protocols.
func (w *Writer) Flag(set bool) {
	if set {
		w.Int(1)
	} else {
		w.Int(0)
	}
}

// Bool writes a boolean, which RESP2 shows as 1 or 0.
func (w *Writer) Bool(set bool) {
	switch {
	case !w.RESP3:
		w.Flag(set)
	case set:
		w.buf = append(w.buf, "#t\r\n"...)
	default:
		w.buf = append(w.buf, "#f\r\n"...)
	}
}

// Bulk writes a binary-safe string.
func (w *Writer) Bulk(b []byte) {
	if w.fits(len(b)) {
		w.buf = appendBulk(w.buf, b)
	}
}

// BulkString is Bulk for a string.
func (w *Writer) BulkString(s string) {
	if w.fits(len(s)) {
		w.buf = appendBulk(w.buf, s)
	}
}

// BulkInt writes a number as a string.
func (w *Writer) BulkInt(n int64) {
	var digits [20]byte
	w.Bulk(strconv.AppendInt(digits[:0], n, 10))
}

// Strings writes an array of strings.
func (w *Writer) Strings(items ...string) {
	w.Array(len(items))
	for _, item := range items {
		w.BulkString(item)
	}
}

// Double writes a floating-point number, which RESP2 shows as a string.
func (w *Writer) Double(f float64) {
	if w.RESP3 {
		w.buf = append(AppendFloat(append(w.buf, ','), f), '\r', '\n')
		return
	}
	var digits [32]byte
	w.Bulk(AppendFloat(digits[:0], f))
}

// BigNumber writes an integer of any size, which RESP2 shows as a string.
func (w *Writer) BigNumber(digits string) {
	if w.RESP3 {
		w.line('(', digits)
	} else {
		w.BulkString(digits)
	}
}

// Verbatim writes text for people. Its format has three letters, such as "txt".
func (w *Writer) Verbatim(format, text string) {
	if !w.RESP3 {
		w.BulkString(text)
		return
	}
	start := len(w.buf)
	if w.BulkString(format + ":" + text); !w.overflowed {
		w.buf[start] = '='
	}
}

// Null writes the absence of a string.
func (w *Writer) Null() { w.null("$-1\r\n") }

// NullArray writes the absence of an array.
func (w *Writer) NullArray() { w.null("*-1\r\n") }

func (w *Writer) null(resp2 string) {
	if w.RESP3 {
		resp2 = "_\r\n"
	}
	if w.fits(len(resp2)) {
		w.buf = append(w.buf, resp2...)
	}
}

// Array starts an array of n items.
func (w *Writer) Array(n int) { w.buf = w.aggregate(w.buf, Array, n) }

// Set starts a set of n items.
func (w *Writer) Set(n int) { w.buf = w.aggregate(w.buf, Set, n) }

// Map starts a map of n pairs.
func (w *Writer) Map(n int) { w.buf = w.aggregate(w.buf, Map, n) }

// Push starts an out-of-band message of n items.
func (w *Writer) Push(n int) { w.buf = w.aggregate(w.buf, Push, n) }

// Attribute starts n pairs that describe the next reply. RESP2 has no such thing.
func (w *Writer) Attribute(n int) { w.buf = appendHeader(w.buf, byte(attribute), int64(n)) }

// ArrayAt makes an array of the n items written since the mark, for a command
// that learns their number only as it goes.
func (w *Writer) ArrayAt(mark, n int) { w.insert(mark, Array, n) }

// SetAt is ArrayAt for a set.
func (w *Writer) SetAt(mark, n int) { w.insert(mark, Set, n) }

// MapAt is ArrayAt for a map of n pairs.
func (w *Writer) MapAt(mark, n int) { w.insert(mark, Map, n) }

func (w *Writer) insert(mark int, kind Kind, n int) {
	var header [24]byte
	w.buf = slices.Insert(w.buf, mark, w.aggregate(header[:0], kind, n)...)
}

func (w *Writer) aggregate(dst []byte, kind Kind, n int) []byte {
	if !w.RESP3 {
		if kind == Map {
			n *= 2
		}
		kind = Array
	}
	return appendHeader(dst, byte(kind), int64(n))
}

// AppendCommand appends a command as clients and masters send it.
func AppendCommand[T string | []byte](dst []byte, words ...T) []byte {
	dst = appendHeader(dst, '*', int64(len(words)))
	for _, word := range words {
		dst = appendBulk(dst, word)
	}
	return dst
}

func appendBulk[T string | []byte](dst []byte, b T) []byte {
	return append(append(appendHeader(dst, '$', int64(len(b))), b...), '\r', '\n')
}

func appendHeader(dst []byte, kind byte, n int64) []byte {
	switch {
	case 0 <= n && n <= 9:
		return append(dst, kind, byte('0'+n), '\r', '\n')
	case 10 <= n && n <= 99:
		return append(dst, kind, byte('0'+n/10), byte('0'+n%10), '\r', '\n')
	}
	return append(strconv.AppendInt(append(dst, kind), n, 10), '\r', '\n')
}
