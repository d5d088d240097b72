package streamcmd

import (
	"bytes"
	"errors"
	"math"
	"strconv"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
)

var (
	errID       = errors.New("Invalid stream ID specified as stream command argument")
	errPastLast = errors.New("invalid start ID for the interval")
	errPastZero = errors.New("invalid end ID for the interval")
)

const (
	// maxIDWord is the longest ID that Redis reads, padding included.
	maxIDWord = 127
	// idSize is the longest ID that is printed: two numbers of 20 digits.
	idSize = 41
)

// parseNumber reads half of an ID. It is as lenient as C's strtoull, because a
// Redis master propagates IDs as its clients spelled them.
func parseNumber(text []byte) (uint64, bool) {
	if n, ok := resp.ParseInt(text); ok {
		return uint64(n), n >= 0
	}
	digits, negative := bytes.CutPrefix(bytes.TrimLeft(text, " \t\n\v\f\r"), []byte("-"))
	if !negative {
		digits = bytes.TrimPrefix(digits, []byte("+"))
	}
	n, err := strconv.ParseUint(string(digits), 10, 64)
	if negative {
		n = -n
	}
	return n, err == nil
}

// parsePartialID reads "ms-seq", or "ms", which gets the given sequence number.
func parsePartialID(word []byte, seq uint64) (collection.StreamID, error) {
	if len(word) > maxIDWord {
		return collection.StreamID{}, errID
	}
	before, after, complete := bytes.Cut(word, []byte("-"))
	ms, ok := parseNumber(before)
	if ok && complete {
		seq, ok = parseNumber(after)
	}
	if !ok {
		return collection.StreamID{}, errID
	}
	return collection.StreamID{Ms: ms, Seq: seq}, nil
}

func parseID(word []byte) (collection.StreamID, error) { return parsePartialID(word, 0) }

// appendIDs parses words up to the first that is no ID.
func appendIDs(ids []collection.StreamID, words [][]byte) ([]collection.StreamID, error) {
	for _, word := range words {
		id, err := parseID(word)
		if err != nil {
			return ids, err
		}
		ids = append(ids, id)
	}
	return ids, nil
}

// parsePlace is parsePartialID that also takes "-" and "+" for the extremes.
func parsePlace(word []byte, seq uint64) (collection.StreamID, error) {
	switch string(word) {
	case "-":
		return collection.StreamID{}, nil
	case "+":
		return collection.MaxStreamID(), nil
	}
	return parsePartialID(word, seq)
}

// parseStart returns the first ID of an interval. "(" excludes the one given.
func parseStart(word []byte) (collection.StreamID, error) {
	return parseBound(word, 0, collection.StreamID.Next, errPastLast)
}

func parseBound(
	word []byte, seq uint64, inward func(collection.StreamID) (collection.StreamID, bool), noRoom error,
) (collection.StreamID, error) {
	word, excluded := bytes.CutPrefix(word, []byte("("))
	if !excluded {
		return parsePlace(word, seq)
	}
	id, err := parsePartialID(word, seq)
	if err != nil {
		return id, err
	}
	id, ok := inward(id)
	if !ok {
		return id, noRoom
	}
	return id, nil
}

// parseInterval returns two IDs that are both included.
func parseInterval(start, end []byte) (first, last collection.StreamID, err error) {
	if first, err = parseStart(start); err == nil {
		last, err = parseBound(end, math.MaxUint64, collection.StreamID.Prev, errPastZero)
	}
	return first, last, err
}

func writeID(out *resp.Writer, id collection.StreamID) {
	var text [idSize]byte
	out.Bulk(id.Append(text[:0]))
}
