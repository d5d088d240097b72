package aof

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/picket-ha/picket/internal/rdb"
	"github.com/picket-ha/picket/internal/resp"
)

// A Position is a place in a replication stream.
type Position struct {
	ID     string // empty for a place in no known stream
	Offset int64
	DB     int // selected at that place; -1 for none
}

// PositionIn returns the position in a snapshot's auxiliary fields, if any.
func PositionIn(aux map[string]string) Position {
	return parsePosition(aux[rdb.AuxReplID], aux[rdb.AuxReplOffset], aux[rdb.AuxReplDB])
}

// AddTo records the position in a snapshot's auxiliary fields.
func (p Position) AddTo(aux map[string]string) {
	if p.ID != "" {
		aux[rdb.AuxReplID] = p.ID
		aux[rdb.AuxReplOffset] = strconv.FormatInt(p.Offset, 10)
		aux[rdb.AuxReplDB] = strconv.Itoa(max(p.DB, 0))
	}
}

func parsePosition(id, offset, db string) Position {
	const idLength = 40
	n, offsetOK := resp.ParseInt([]byte(offset))
	selected, err := strconv.Atoi(db)
	if len(id) != idLength || strings.Trim(id, "0123456789abcdef") != "" || !offsetOK || n < 0 || err != nil || selected < -1 {
		return Position{}
	}
	return Position{ID: id, Offset: n, DB: selected}
}

// The files hold the stream byte for byte, so a position follows from that of
// the base and the size of the commands since. Where that does not hold, as
// after a change of id, a note gives it anew:
//
//	#POSITION1 <id> <offset> <db>
//	SELECT <db>
//
// To Redis the first line is a comment. The SELECT is no part of the stream.
// A note without an id says that the commands after it are in no stream. The
// digit is the format's version; a note of another version has the same effect.
const (
	notePrefix  = "#POSITION"
	noteKeyword = notePrefix + "1"
)

func appendNote(dst []byte, at Position) []byte {
	dst = append(dst, noteKeyword...)
	if at.ID != "" {
		dst = fmt.Appendf(dst, " %s %d %d", at.ID, at.Offset, at.DB)
	}
	return resp.AppendCommand(append(dst, "\r\n"...), "SELECT", strconv.Itoa(max(at.DB, 0)))
}

func parseNote(words [][]byte) Position {
	if len(words) != 4 || string(words[0]) != noteKeyword {
		return Position{}
	}
	return parsePosition(string(words[1]), string(words[2]), string(words[3]))
}
