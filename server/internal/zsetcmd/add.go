package zsetcmd

import (
	"errors"
	"math"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errNXAndXX    = errors.New("XX and NX options at the same time are not compatible")
	errConditions = errors.New("GT, LT, and/or NX options at the same time are not compatible")
	errIncrPairs  = errors.New("INCR option supports a single increment-element pair")
	errNaN        = errors.New("resulting score is not a number (NaN)")
)

// addOptions are those of ZADD.
type addOptions struct{ nx, xx, gt, lt, ch, incr bool }

// take notes an option, or reports that the word is none.
func (o *addOptions) take(word []byte) bool {
	switch {
	case resp.Is(word, "nx"):
		o.nx = true
	case resp.Is(word, "xx"):
		o.xx = true
	case resp.Is(word, "gt"):
		o.gt = true
	case resp.Is(word, "lt"):
		o.lt = true
	case resp.Is(word, "ch"):
		o.ch = true
	case resp.Is(word, "incr"):
		o.incr = true
	default:
		return false
	}
	return true
}

// parse reads the options, and appends the pairs that follow them to items.
func (o *addOptions) parse(items []collection.Scored, words [][]byte) ([]collection.Scored, error) {
	for len(words) > 0 && o.take(words[0]) {
		words = words[1:]
	}
	switch {
	case len(words) == 0 || len(words)%2 != 0:
		return nil, engine.ErrSyntax
	case o.nx && o.xx:
		return nil, errNXAndXX
	case o.nx && (o.gt || o.lt) || o.gt && o.lt:
		return nil, errConditions
	case o.incr && len(words) > 2:
		return nil, errIncrPairs
	}
	for ; len(words) > 0; words = words[2:] {
		score, err := engine.ParseFloat(words[0])
		if err != nil {
			return nil, err
		}
		items = append(items, collection.Scored{Member: words[1], Score: score})
	}
	return items, nil
}

// decide returns the score that an item's member is to have, if it is to get one.
func (o *addOptions) decide(z *collection.SortedSet, item collection.Scored) (score float64, allowed bool) {
	if !o.nx && !o.xx && !o.gt && !o.lt && !o.incr {
		return item.Score, true
	}
	old, found := z.Score(item.Member)
	if !found {
		return item.Score, !o.xx
	}
	if score = item.Score; o.incr {
		score += old
	}
	refused := o.nx || o.gt && score <= old || o.lt && score >= old
	return score, !refused
}

func zadd(c *engine.Call) error    { return Add(c, c.Args[1], c.Args[2:]) }
func zincrby(c *engine.Call) error { return add(c, c.Args[1], c.Args[2:], addOptions{incr: true}) }

// Add is ZADD with the given words after the key.
func Add(c *engine.Call, key []byte, words [][]byte) error { return add(c, key, words, addOptions{}) }

func add(c *engine.Call, key []byte, words [][]byte, o addOptions) error {
	items, err := o.parse(make([]collection.Scored, 0, 16), words) // that many stay on the stack
	if err != nil {
		return err
	}
	var z *collection.SortedSet
	if o.xx {
		z, err = engine.Edit[*collection.SortedSet](c, key)
	} else {
		z, err = engine.Create[collection.SortedSet](c, key)
	}
	switch {
	case err != nil:
		return err
	case z == nil:
		z = new(collection.SortedSet) // to which XX adds nothing
	}
	if o.incr {
		return increment(c, key, z, items[0], o)
	}
	z.Expect(items)
	added, updated, limits := 0, 0, c.Engine.Limits()
	for _, item := range items {
		if score, allowed := o.decide(z, item); allowed {
			if old, found := z.Set(item.Member, score, limits); !found {
				added++
			} else if old != score {
				updated++
			}
		}
	}
	collcmd.Changed(c, key, z, added+updated, "zadd")
	if o.ch {
		added += updated
	}
	c.Out.Count(added)
	return nil
}

func increment(c *engine.Call, key []byte, z *collection.SortedSet, item collection.Scored, o addOptions) error {
	switch score, allowed := o.decide(z, item); {
	case !allowed:
		c.Out.Null()
	case math.IsNaN(score):
		return errNaN
	default:
		if old, found := z.Set(item.Member, score, c.Engine.Limits()); !found || old != score {
			collcmd.Changed(c, key, z, 1, "zincr")
		}
		c.Out.Double(score)
	}
	return nil
}

// Store makes a key a sorted set of the items, as collcmd.Store does.
func Store(c *engine.Call, key []byte, items []collection.Scored, event string) {
	result, limits := new(collection.SortedSet), c.Engine.Limits()
	if len(items) > limits.SortedSetEntries {
		limits = collection.Limits{} // large from the first member on
	}
	for _, item := range items {
		result.Set(item.Member, item.Score, limits)
	}
	collcmd.Store(c, key, result, event)
}
