package zsetcmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errLimitByRank    = errors.New("syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX")
	errScoresByMember = errors.New("syntax error, WITHSCORES not supported in combination with BYLEX")
)

// query is a call of ZRANGE or one of its relatives.
type query struct {
	interval
	order         direction
	withScores    bool
	offset, count int64

	// The name of a fixed command gives the measure and the order.
	fixed, stores bool
}

// parse reads the words after the key.
func (q *query) parse(words [][]byte) (err error) {
	if err := q.parseOptions(words[2:]); err != nil {
		return err
	}
	low, high := words[0], words[1]
	switch {
	case q.by == byRank && q.count != -1:
		return errLimitByRank
	case q.by == byMember && q.withScores:
		return errScoresByMember
	case q.by != byRank && q.order == descending:
		low, high = high, low
	}
	q.interval, err = parseInterval(q.by, low, high)
	return err
}

func (q *query) parseOptions(words [][]byte) (err error) {
	for q.count = -1; len(words) > 0 && err == nil; words = words[1:] {
		switch word := words[0]; {
		case !q.stores && resp.Is(word, "withscores"):
			q.withScores = true
		case len(words) >= 3 && resp.Is(word, "limit"):
			if q.offset, err = engine.ParseInt(words[1]); err == nil {
				q.count, err = engine.ParseInt(words[2])
			}
			words = words[2:]
		case !q.fixed && q.order == ascending && resp.Is(word, "rev"):
			q.order = descending
		case !q.fixed && q.by == byRank && resp.Is(word, "byscore"):
			q.by = byScore
		case !q.fixed && q.by == byRank && resp.Is(word, "bylex"):
			q.by = byMember
		default:
			err = engine.ErrSyntax
		}
	}
	return err
}

// find takes the words from the key on, and returns the ranks that they select.
func (q *query) find(c *engine.Call, words [][]byte) (z *collection.SortedSet, from, to int, err error) {
	if err := q.parse(words[1:]); err != nil {
		return nil, 0, 0, err
	}
	if z, err = view(c, words[0]); err != nil {
		return nil, 0, 0, err
	}
	switch from, to = q.ranks(z, q.order); {
	case q.by == byRank:
	case q.offset < 0:
		to = from
	default:
		from, to = collcmd.Window(from, to, q.offset, q.count, q.order == descending)
	}
	return z, from, to, nil
}

func (q query) reply(c *engine.Call) error {
	z, from, to, err := q.find(c, c.Args[1:])
	if err != nil {
		return err
	}
	collcmd.StartElements(c.Out, to-from, q.withScores)
	for member, score := range q.order.walk(z, from, to) {
		writeItem(c.Out, member, score, q.withScores)
	}
	return nil
}

func zrange(c *engine.Call) error { return query{}.reply(c) }

func fixedRange(by measure, order direction) func(*engine.Call) error {
	return query{interval: interval{by: by}, order: order, fixed: true}.reply
}

func zrangestore(c *engine.Call) error {
	q := query{stores: true}
	z, from, to, err := q.find(c, c.Args[2:])
	if err != nil {
		return err
	}
	items := make([]collection.Scored, 0, to-from)
	for member, score := range z.Range(from, to) {
		items = append(items, collection.Scored{Member: member, Score: score})
	}
	before := c.Engine.Changes()
	if Store(c, c.Args[1], items, "zrangestore"); q.arbitrary(z) && c.Engine.Changes() != before {
		propagateRanks(c, from, to, []byte("ZRANGESTORE"), c.Args[1], c.Args[2])
	}
	return nil
}

func countRange(by measure) func(*engine.Call) error {
	return func(c *engine.Call) error {
		in, err := parseInterval(by, c.Args[2], c.Args[3])
		if err != nil {
			return err
		}
		z, err := view(c, c.Args[1])
		if err != nil {
			return err
		}
		from, to := in.ranks(z, ascending)
		c.Out.Count(to - from)
		return nil
	}
}

func removeRange(by measure) func(*engine.Call) error {
	return func(c *engine.Call) error {
		key := c.Args[1]
		in, err := parseInterval(by, c.Args[2], c.Args[3])
		if err != nil {
			return err
		}
		z, err := engine.Edit[*collection.SortedSet](c, key)
		if err != nil {
			return err
		}
		var from, to int
		if z != nil {
			if from, to = in.ranks(z, ascending); from < to && in.arbitrary(z) {
				propagateRanks(c, from, to, []byte("ZREMRANGEBYRANK"), key)
			}
			z.RemoveRange(from, to)
			collcmd.Changed(c, key, z, to-from, c.Spec.Name)
		}
		c.Out.Count(to - from)
		return nil
	}
}

// propagateRanks gives the stream a command with the ranks that an arbitrary
// interval came to.
func propagateRanks(c *engine.Call, from, to int, words ...[]byte) {
	if from == to {
		from, to = 1, 1 // "0 -1" would be all
	}
	c.Propagate(append(words, engine.IntWord(int64(from)), engine.IntWord(int64(to-1)))...)
}
