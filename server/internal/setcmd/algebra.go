package setcmd

import (
	"errors"
	"iter"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

var errTooFewKeys = errors.New("Number of keys can't be greater than number of args")

// operation yields the members of a combination of sets.
type operation func(sets []*collection.Set) iter.Seq[[]byte]

// concatenation is the union, with a member repeated for each set that has it.
func concatenation(sets []*collection.Set) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for _, set := range sets {
			for member := range set.All() {
				if !yield(member) {
					return
				}
			}
		}
	}
}

func readSets(c *engine.Call, keys [][]byte) (sets []*collection.Set, err error) {
	sets = make([]*collection.Set, len(keys))
	for i, key := range keys {
		if sets[i], err = collcmd.View[collection.Set](c, key); err != nil {
			return nil, err
		}
	}
	return sets, nil
}

// collect makes a new set of an operation's result.
func collect(c *engine.Call, keys [][]byte, op operation) (*collection.Set, error) {
	sets, err := readSets(c, keys)
	if err != nil {
		return nil, err
	}
	result, limits := new(collection.Set), c.Engine.Limits()
	for member := range op(sets) {
		result.Add(member, limits)
	}
	return result, nil
}

// combine replies with the result of an operation that repeats no member.
func combine(op operation) func(*engine.Call) error {
	return func(c *engine.Call) error {
		sets, err := readSets(c, c.Args[1:])
		if err != nil {
			return err
		}
		mark, n := c.Out.Len(), 0
		for member := range op(sets) {
			c.Out.Bulk(member)
			n++
		}
		c.Out.SetAt(mark, n)
		return nil
	}
}

func sunion(c *engine.Call) error {
	result, err := collect(c, c.Args[1:], concatenation)
	if err != nil {
		return err
	}
	writeSet(c.Out, result)
	return nil
}

func store(op operation) func(*engine.Call) error {
	return func(c *engine.Call) error {
		result, err := collect(c, c.Args[2:], op)
		if err != nil {
			return err
		}
		collcmd.Store(c, c.Args[1], result, c.Spec.Name)
		return nil
	}
}

func sintercard(c *engine.Call) error {
	n, err := collcmd.ParseNumKeys(c.Args[1])
	if err != nil {
		return err
	}
	if n > len(c.Args)-2 {
		return errTooFewKeys
	}
	limit := 0
	for options := c.Args[2+n:]; len(options) > 0; options = options[2:] {
		if len(options) < 2 || !resp.Is(options[0], "limit") {
			return engine.ErrSyntax
		}
		if limit, err = collcmd.ParseLimit(options[1]); err != nil {
			return err
		}
	}
	sets, err := readSets(c, c.Args[2:2+n])
	if err != nil {
		return err
	}
	c.Out.Count(collcmd.IntersectionSize(sets, limit))
	return nil
}
