package zsetcmd

import (
	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

// end is one end of a sorted set, with the names of a pop there.
type end struct {
	inward  direction
	event   string
	command []byte
}

var (
	lowest  = &end{ascending, "zpopmin", []byte("ZPOPMIN")}
	highest = &end{descending, "zpopmax", []byte("ZPOPMAX")}
)

func parseEnd(word []byte) (*end, error) {
	switch {
	case resp.Is(word, "min"):
		return lowest, nil
	case resp.Is(word, "max"):
		return highest, nil
	}
	return nil, engine.ErrSyntax
}

// take removes n members, which the sorted set must have, and writes each with
// its score; if nested, as an array of two.
func (e *end) take(c *engine.Call, key []byte, z *collection.SortedSet, n int, nested bool) {
	from, to := 0, n
	if e == highest {
		from, to = z.Len()-n, z.Len()
	}
	for member, score := range e.inward.walk(z, from, to) {
		if nested {
			c.Out.Array(2)
		}
		c.Out.Bulk(member)
		c.Out.Double(score)
	}
	z.RemoveRange(from, to)
	collcmd.Changed(c, key, z, n, e.event)
}

func (e *end) pop(c *engine.Call) (err error) {
	key, count, counted := c.Args[1], 1, len(c.Args) == 3
	if len(c.Args) > 3 {
		return engine.ErrSyntax
	}
	if counted {
		if count, err = engine.ParseCount(c.Args[2]); err != nil {
			return err
		}
	}
	z, err := engine.Edit[*collection.SortedSet](c, key)
	switch {
	case err != nil:
		return err
	case z == nil:
		c.Out.Array(0)
	case counted:
		count = min(count, z.Len())
		collcmd.StartElements(c.Out, count, true)
		e.take(c, key, z, count, c.Out.RESP3)
	default:
		c.Out.Array(2)
		e.take(c, key, z, 1, false)
	}
	return nil
}

func (e *end) blockingPop(c *engine.Call) error {
	last := len(c.Args) - 1
	return collcmd.PopFirst(c, c.Args[1:last], c.Args[last], func(key []byte, z *collection.SortedSet) {
		c.Out.Array(3)
		c.Out.Bulk(key)
		e.take(c, key, z, 1, false)
		c.Propagate(e.command, key)
	})
}

func zmpop(c *engine.Call) error  { return multiPop(c, c.Args[1:], nil) }
func bzmpop(c *engine.Call) error { return multiPop(c, c.Args[2:], c.Args[1]) }

func multiPop(c *engine.Call, words [][]byte, timeout []byte) error {
	p, err := collcmd.ParseMultiPop(words, parseEnd)
	if err != nil {
		return err
	}
	return collcmd.PopFirst(c, p.Keys, timeout, func(key []byte, z *collection.SortedSet) {
		n := min(p.Count, z.Len())
		c.Out.Array(2)
		c.Out.Bulk(key)
		c.Out.Array(n)
		p.End.take(c, key, z, n, true)
		c.Propagate(p.End.command, key, engine.IntWord(int64(n)))
	})
}
