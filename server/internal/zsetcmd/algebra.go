package zsetcmd

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

var errWeight = errors.New("weight value is not a float")

// options is a set of the options that a command allows.
type options uint8

const (
	weighting options = 1 << iota // WEIGHTS and AGGREGATE
	showScores
	limiting

	noOptions options = 0
)

// combination is the arguments of ZUNION or one of its relatives.
type combination struct {
	operands []operand
	// aggregate adds a score, which may be NaN, to a total, which never is.
	aggregate  func(total, score float64) float64
	withScores bool
	limit      int
}

// orZero is Redis's answer to 0 times infinity and to infinity minus infinity.
func orZero(score float64) float64 {
	if math.IsNaN(score) {
		return 0
	}
	return score
}

func sum(total, score float64) float64 { return orZero(total + score) }

func least(total, score float64) float64 {
	if score < total {
		return score
	}
	return total
}

func greatest(total, score float64) float64 {
	if score > total {
		return score
	}
	return total
}

// readCombination takes the words from the number of keys on.
func readCombination(c *engine.Call, words [][]byte, allowed options) (*combination, error) {
	n, err := engine.ParseInt(words[0])
	switch {
	case err != nil:
		return nil, err
	case n < 1:
		return nil, fmt.Errorf("at least 1 input key is needed for '%s' command", c.Spec.Name)
	case n >= int64(len(words)):
		return nil, engine.ErrSyntax
	}
	co := &combination{operands: make([]operand, n), aggregate: sum}
	for i := range co.operands {
		if co.operands[i], err = readOperand(c, words[1+i]); err != nil {
			return nil, err
		}
	}
	return co, co.parseOptions(words[1+n:], allowed)
}

func (co *combination) parseOptions(words [][]byte, allowed options) (err error) {
	for len(words) > 0 && err == nil {
		word, values, used := words[0], words[1:], 1
		switch {
		case allowed&weighting != 0 && len(values) >= len(co.operands) && resp.Is(word, "weights"):
			used, err = len(co.operands), co.parseWeights(values)
		case allowed&weighting != 0 && len(values) > 0 && resp.Is(word, "aggregate"):
			err = co.parseAggregate(values[0])
		case allowed&limiting != 0 && len(values) > 0 && resp.Is(word, "limit"):
			co.limit, err = collcmd.ParseLimit(values[0])
		case allowed&showScores != 0 && resp.Is(word, "withscores"):
			used, co.withScores = 0, true
		default:
			return engine.ErrSyntax
		}
		words = values[used:]
	}
	return err
}

func (co *combination) parseWeights(words [][]byte) (err error) {
	for i := range co.operands {
		if co.operands[i].weight, err = engine.ParseFloat(words[i]); err != nil {
			return errWeight
		}
	}
	return nil
}

func (co *combination) parseAggregate(word []byte) error {
	switch {
	case resp.Is(word, "sum"):
		co.aggregate = sum
	case resp.Is(word, "min"):
		co.aggregate = least
	case resp.Is(word, "max"):
		co.aggregate = greatest
	default:
		return engine.ErrSyntax
	}
	return nil
}

// An operation returns its result in any order. A sum depends on the order of
// its terms, and a Redis replica must arrive at the same one: so they go from
// the smallest operand to the largest, as there.
type operation func(co *combination) []collection.Scored

func union(co *combination) []collection.Scored {
	collcmd.SortBySize(co.operands)
	largest := co.operands[len(co.operands)-1].Len()
	items, places := make([]collection.Scored, 0, largest), make(map[string]int, largest)
	for _, o := range co.operands {
		for member, score := range o.scores.All() {
			score = orZero(score * o.weight)
			if i, found := places[string(member)]; found {
				items[i].Score = co.aggregate(items[i].Score, score)
			} else {
				places[string(member)] = len(items)
				items = append(items, collection.Scored{Member: member, Score: score})
			}
		}
	}
	return items
}

func intersection(co *combination) (items []collection.Scored) {
	for member := range collcmd.Intersection(co.operands) {
		total := orZero(co.operands[0].weighted(member))
		for _, o := range co.operands[1:] {
			total = co.aggregate(total, o.weighted(member))
		}
		items = append(items, collection.Scored{Member: member, Score: total})
	}
	return items
}

func difference(co *combination) (items []collection.Scored) {
	for member := range collcmd.Difference(co.operands) {
		items = append(items, collection.Scored{Member: member, Score: co.operands[0].weighted(member)})
	}
	return items
}

func combine(op operation, allowed options) func(*engine.Call) error {
	return func(c *engine.Call) error {
		co, err := readCombination(c, c.Args[1:], allowed|showScores)
		if err != nil {
			return err
		}
		items := op(co)
		slices.SortFunc(items, func(a, b collection.Scored) int {
			if a.Score != b.Score {
				return cmp.Compare(a.Score, b.Score)
			}
			return bytes.Compare(a.Member, b.Member)
		})
		collcmd.StartElements(c.Out, len(items), co.withScores)
		for _, item := range items {
			writeItem(c.Out, item.Member, item.Score, co.withScores)
		}
		return nil
	}
}

func store(op operation, allowed options) func(*engine.Call) error {
	return func(c *engine.Call) error {
		co, err := readCombination(c, c.Args[2:], allowed)
		if err != nil {
			return err
		}
		Store(c, c.Args[1], op(co), c.Spec.Name)
		return nil
	}
}

func zintercard(c *engine.Call) error {
	co, err := readCombination(c, c.Args[1:], limiting)
	if err != nil {
		return err
	}
	c.Out.Count(collcmd.IntersectionSize(co.operands, co.limit))
	return nil
}
