package zsetcmd

import (
	"bytes"
	"errors"
	"iter"
	"strconv"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/server/internal/collcmd"
)

var (
	errScoreBound  = errors.New("min or max is not a float")
	errMemberBound = errors.New("min or max not valid string range item")
)

// measure is what the ends of an interval are given in.
type measure uint8

const (
	byRank measure = iota
	byScore
	byMember
)

type direction bool

const (
	ascending  direction = false
	descending direction = true
)

// walk yields the members with ranks from up to, but not including, to.
func (d direction) walk(z *collection.SortedSet, from, to int) iter.Seq2[[]byte, float64] {
	if d == descending {
		return z.Backward(from, to)
	}
	return z.Range(from, to)
}

// interval is a run of a sorted set's members.
type interval struct {
	by        measure
	indexes   collcmd.Indexes
	low, high cut
}

// cut is a place between two members: just before or just after a score or a
// member. An edge is before or after all members.
type cut struct {
	score       float64
	member      []byte
	after, edge bool
}

func parseInterval(by measure, low, high []byte) (in interval, err error) {
	if in.by = by; by == byRank {
		in.indexes, err = collcmd.ParseIndexes(low, high)
		return in, err
	}
	parse := parseScoreCut
	if by == byMember {
		parse = parseMemberCut
	}
	if in.low, err = parse(low, false); err == nil {
		in.high, err = parse(high, true)
	}
	return in, err
}

// parseScoreCut reads a bound. An upper one lies after its score unless it
// excludes that, and a lower one the other way round.
func parseScoreCut(word []byte, upper bool) (cut, error) {
	word, excluded := bytes.CutPrefix(word, []byte("("))
	score, err := collcmd.ParseLooseFloat(word)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return cut{}, errScoreBound
	}
	return cut{score: score, after: upper != excluded}, nil
}

func parseMemberCut(word []byte, upper bool) (cut, error) {
	switch {
	case string(word) == "-" || string(word) == "+":
		return cut{edge: true, after: word[0] == '+'}, nil
	case len(word) > 0 && (word[0] == '[' || word[0] == '('):
		return cut{member: word[1:], after: upper != (word[0] == '(')}, nil
	}
	return cut{}, errMemberBound
}

// rank counts the members before the cut.
func (c cut) rank(z *collection.SortedSet, by measure) int {
	switch {
	case c.edge && c.after:
		return z.Len()
	case c.edge:
		return 0
	case by == byScore:
		return z.CountWhile(func(_ []byte, score float64) bool { return score < c.score || c.after && score == c.score })
	}
	return z.CountWhile(func(member []byte, _ float64) bool {
		order := bytes.Compare(member, c.member)
		return order < 0 || c.after && order == 0
	})
}

// ranks returns the ranks from up to, but not including, to. The direction says
// from which end indexes count.
func (in *interval) ranks(z *collection.SortedSet, order direction) (from, to int) {
	if in.by != byRank {
		from = in.low.rank(z, in.by)
		return from, max(from, in.high.rank(z, in.by))
	}
	if from, to = in.indexes.Within(z.Len()); order == descending {
		return z.Len() - to, z.Len() - from
	}
	return from, to
}

// arbitrary reports an interval of members among unequal scores. Its ranks depend
// on the shape of the tree, which a replica does not share.
func (in *interval) arbitrary(z *collection.SortedSet) bool {
	if in.by != byMember {
		return false
	}
	for _, lowest := range z.All() {
		return cut{score: lowest, after: true}.rank(z, byScore) < z.Len()
	}
	return false
}
