package listcmd

import (
	"iter"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

// end is one end of a list, with the names of what happens there.
type end struct {
	at                  collection.End
	pushEvent, popEvent string
	popCommand          []byte
}

var (
	left  = &end{collection.Left, "lpush", "lpop", []byte("LPOP")}
	right = &end{collection.Right, "rpush", "rpop", []byte("RPOP")}
)

func parseEnd(word []byte) (*end, error) {
	switch {
	case resp.Is(word, "left"):
		return left, nil
	case resp.Is(word, "right"):
		return right, nil
	}
	return nil, engine.ErrSyntax
}

// inward yields a list's elements, starting at this end.
func (e *end) inward(list *collection.List) iter.Seq[[]byte] {
	if e == left {
		return list.All()
	}
	return list.Backward()
}

func (e *end) push(c *engine.Call) error {
	list, err := engine.Create[collection.List](c, c.Args[1])
	if err == nil {
		e.pushAll(c, list)
	}
	return err
}

func (e *end) pushIfExists(c *engine.Call) error {
	list, err := engine.Edit[*collection.List](c, c.Args[1])
	switch {
	case err != nil:
		return err
	case list == nil:
		c.Out.Count(0)
	default:
		e.pushAll(c, list)
	}
	return nil
}

func (e *end) pushAll(c *engine.Call, list *collection.List) {
	for _, element := range c.Args[2:] {
		list.Push(e.at, element)
	}
	collcmd.Changed(c, c.Args[1], list, len(c.Args)-2, e.pushEvent)
	c.Out.Count(list.Len())
}

func (e *end) pop(c *engine.Call) (err error) {
	key, count, counted := c.Args[1], 1, len(c.Args) == 3
	if len(c.Args) > 3 {
		return c.Spec.ArityError()
	}
	if counted {
		if count, err = engine.ParseCount(c.Args[2]); err != nil {
			return err
		}
	}
	list, err := engine.Edit[*collection.List](c, key)
	switch {
	case err != nil:
		return err
	case list == nil && counted:
		c.Out.NullArray()
	case list == nil:
		c.Out.Null()
	case counted:
		count = min(count, list.Len())
		c.Out.Array(count)
		e.take(c, key, list, count)
	default:
		e.take(c, key, list, 1)
	}
	return nil
}

// take removes and writes n elements, which the list must have.
func (e *end) take(c *engine.Call, key []byte, list *collection.List, n int) {
	for range n {
		c.Out.Bulk(list.Pop(e.at))
	}
	collcmd.Changed(c, key, list, n, e.popEvent)
}

func (e *end) blockingPop(c *engine.Call) error {
	last := len(c.Args) - 1
	return collcmd.PopFirst(c, c.Args[1:last], c.Args[last], func(key []byte, list *collection.List) {
		c.Out.Array(2)
		c.Out.Bulk(key)
		e.take(c, key, list, 1)
		c.Propagate(e.popCommand, key)
	})
}

func lmpop(c *engine.Call) error  { return multiPop(c, c.Args[1:], nil) }
func blmpop(c *engine.Call) error { return multiPop(c, c.Args[2:], c.Args[1]) }

func multiPop(c *engine.Call, words [][]byte, timeout []byte) error {
	p, err := collcmd.ParseMultiPop(words, parseEnd)
	if err != nil {
		return err
	}
	return collcmd.PopFirst(c, p.Keys, timeout, func(key []byte, list *collection.List) {
		n := min(p.Count, list.Len())
		c.Out.Array(2)
		c.Out.Bulk(key)
		c.Out.Array(n)
		p.End.take(c, key, list, n)
		c.Propagate(p.End.popCommand, key, engine.IntWord(int64(n)))
	})
}
